"""The event simulator. It shares the items and curves of `model`, and none of its formulae."""
