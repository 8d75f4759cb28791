"""Mends a contract that was entered wrongly, together with all that hangs on it.

Each operation returns facts, as JSON and without names or addresses, that its way back takes.
"""
