"""The tail solver: a compiled problem, kept warm and tightened until its bound meets the true risk."""
