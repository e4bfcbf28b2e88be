"""A table and its formats, the style of figures, and the tables and pictures of one item."""
