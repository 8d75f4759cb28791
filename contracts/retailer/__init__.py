"""The retailer as its customers see it: its name and look, and its legal texts."""
