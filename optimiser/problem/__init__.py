"""What is asked, and what a mix is worth. Nothing here solves anything."""
