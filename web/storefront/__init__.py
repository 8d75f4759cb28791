"""The public tariff pages, the calculator and the sign-up."""
