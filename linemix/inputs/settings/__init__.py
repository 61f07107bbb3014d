"""What a plan may say, and its values as people type them."""
