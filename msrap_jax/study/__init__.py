"""Random problems, metrics, tuning, statistics, and the runner behind them."""
