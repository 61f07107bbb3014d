"""From tables to a book: what kind each table is, and its losses by line."""
