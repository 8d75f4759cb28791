"""Set-up, audit, backup and the move to PostgreSQL."""
