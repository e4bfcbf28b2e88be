"""Scenario files, sweeps, random draws, and the comparison with the paper."""
