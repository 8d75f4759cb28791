from billing.payments.admin import arrears, orders, statements

__all__ = ["arrears", "orders", "statements"]
