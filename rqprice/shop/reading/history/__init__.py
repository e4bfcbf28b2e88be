"""From a sales export to a clean history: its columns, its dates, and the rows left out."""
