"""Tables, plots and output files that report the results of experiments."""
