from web.retailer.admin import brands, legal_texts

__all__ = ["brands", "legal_texts"]
