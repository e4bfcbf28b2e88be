"""Demand forecasting: the distribution of each item's future demand, from a fitted history."""
