"""From what users write to checked items: fields, units, parsing and limits."""
