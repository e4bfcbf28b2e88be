"""The shop planner's subcommands: describe, plan, order, fit, forecast and backtest."""
