"""One file for each instrument, with its price beside it."""
