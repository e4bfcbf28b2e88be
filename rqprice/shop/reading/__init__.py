"""From a shop's files to its history and its items."""
