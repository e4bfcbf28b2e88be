"""Presentation: text tables and their output formats, the plot style, and single-item reports."""
