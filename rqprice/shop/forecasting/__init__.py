"""From a fitted history to the distribution of demand over the coming days."""
