"""Fields, items, demand, and the two profit functions. Everything works on NumPy columns."""
