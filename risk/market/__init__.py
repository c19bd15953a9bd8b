"""One day, frozen: its curves, models, securities, prices and fixings."""
