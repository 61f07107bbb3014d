"""Pictures. Each is a function that takes and returns a matplotlib Axes."""
