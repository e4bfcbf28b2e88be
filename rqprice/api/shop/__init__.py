"""The public Python API of the shop planner: fit, forecast, plan, order, backtest, describe."""
