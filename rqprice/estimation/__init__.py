"""From a clean history to a price response, a forecast and its error."""
