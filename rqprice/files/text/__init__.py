"""Files of text: their encodings, and CSV, JSON and YAML."""
