"""Makes invoices into PDFs, and delivers every document by mail or in a print batch."""
