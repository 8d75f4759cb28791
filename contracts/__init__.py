"""What is agreed and measured: customers, contracts, tariffs, meters, sharing groups and documents."""
