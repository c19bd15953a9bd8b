"""Positions, resolved once, and the one pure function that values them."""
