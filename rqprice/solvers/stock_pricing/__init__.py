"""Prices that depend on the stock on hand, measured from the best constant price."""
