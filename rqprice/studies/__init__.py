"""Numerical experiments: scenario files, parameter sweeps, Monte Carlo and paper replication."""
