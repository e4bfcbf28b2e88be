"""Optimisation of each item's price p, reorder point R and order quantity Q.

The entry point for a table of items is `engine.solve_columns`.
"""
