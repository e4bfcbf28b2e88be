"""Catalogues and backtests."""
