"""Readers for text formats (CSV, JSON and YAML), and character-encoding detection."""
