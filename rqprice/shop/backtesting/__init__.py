"""Backtesting: simulate an ordering policy on recorded sales, and measure cost and service."""
