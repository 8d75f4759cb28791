from billing.payments.admin import approvals, arrears, files, orders, statements

__all__ = ["approvals", "arrears", "files", "orders", "statements"]
