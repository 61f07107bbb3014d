"""Where a book's losses come from: events, stated moments, history and simulation."""
