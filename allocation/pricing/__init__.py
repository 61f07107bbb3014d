"""Premium rules: what each line must charge, by each published method."""
