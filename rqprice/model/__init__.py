"""The mathematical model: demand curves, demand distributions and expected profit.

`paper` has the Hadley–Whitin approximation of profit, and `realized` the long-run average profit.
"""
