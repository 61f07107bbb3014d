"""The search where the problem is convex, with a proven gap."""
