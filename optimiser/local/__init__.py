"""The search for mix and covers together, where the problem may not be convex."""
