"""The one way in for files."""
