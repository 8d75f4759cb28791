"""Metering points, meters, readings and interval values."""
