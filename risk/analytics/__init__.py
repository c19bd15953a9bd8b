"""One module or folder for each command: a transformation of the values of a book."""
