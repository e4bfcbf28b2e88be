"""From sales history to demand curves."""
