"""What comes in and goes out: files, invoices as PDF, mails, letters, price notices and product sheets."""
