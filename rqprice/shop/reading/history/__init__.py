"""From the rows of a sales file to one observation for each item and period."""
