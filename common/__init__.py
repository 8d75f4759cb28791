"""Money, periods, tables and file readers. Only `framework` knows Django."""
