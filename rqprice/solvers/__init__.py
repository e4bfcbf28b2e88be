"""Choosing p, R and Q. `engine.solve_columns` is the one way in."""
