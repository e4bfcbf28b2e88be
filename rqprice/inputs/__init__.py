"""Declare, parse and validate the inputs of an item: its fields, units and constraints."""
