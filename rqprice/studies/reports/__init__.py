"""The experiment runner's tables, plots and files."""
