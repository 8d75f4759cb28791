"""The pages of the retailer's look and legal texts, for the public and for staff."""
