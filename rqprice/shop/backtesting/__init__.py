"""Step an ordering policy through recorded sales, and count what it costs."""
