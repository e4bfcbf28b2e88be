"""Aggregate the rows of a sales file into one observation per item and period."""
