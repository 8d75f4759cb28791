"""The invoice as people read it, made only from its own frozen data."""
