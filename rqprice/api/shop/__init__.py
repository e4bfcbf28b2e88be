"""The planner's public functions."""
