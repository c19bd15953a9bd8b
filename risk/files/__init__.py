"""Reading what users save: one table reader, then one small parser for each kind of file."""
