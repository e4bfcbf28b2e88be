"""From a clean history to a `DemandFit`: how each item's sales respond to prices and deals."""
