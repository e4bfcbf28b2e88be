"""Solvers specific to the paper's profit model.

They include branch and bound for the global optimum, and the published algorithms of Tables III and
V.
"""
