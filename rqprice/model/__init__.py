"""The mathematics: demand curves, noise, and the two profit functions."""
