from contracts.retailer.models.brands import Brand, Logo
from contracts.retailer.models.legal_texts import LegalText

__all__ = ["Brand", "LegalText", "Logo"]
