"""What users hand over: tables, the books made of them, and plans."""
