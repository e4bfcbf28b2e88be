"""Discrete-event simulation of inventory policies, independent of the formulae in `model`.

Only the item data and the demand curves are shared with `model`.
"""
