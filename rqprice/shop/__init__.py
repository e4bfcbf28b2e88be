"""The planner: from a shop's files to prices, reorder rules and today's orders."""
