"""Prices for items that take sales from each other."""
