"""From files of costs, stock and suppliers to one catalogue, with a row for each item."""
