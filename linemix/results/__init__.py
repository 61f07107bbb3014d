"""A plan's results: the document that each command gives, and ``run``, which writes them all down."""
