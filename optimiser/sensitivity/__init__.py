"""Why the answer is what it is: shadow prices, loss ratio moves and conflicts."""
