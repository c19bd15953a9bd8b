"""One option pricer for every futures: its price at the expiry, and each way to exercise on it."""
