"""The pages: the staff's back office, the public storefront and the customers' portal."""
