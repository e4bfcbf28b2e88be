"""Demand estimation: fit price elasticities and promotion effects to a cleaned sales history."""
