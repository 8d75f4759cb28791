"""The journal, the VAT summary and open items by age."""
