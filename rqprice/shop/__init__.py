"""The shop planner: turns sales and stock files into prices, reorder rules and order lists."""
