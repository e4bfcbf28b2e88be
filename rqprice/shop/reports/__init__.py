"""The planner's results for people: tables, plots and pages."""
