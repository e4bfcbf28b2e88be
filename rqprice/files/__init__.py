"""Reading and writing YAML and tables."""
