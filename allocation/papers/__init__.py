"""The models that belong to one paper, for use from Python. What works on a book is also a named method."""
