"""What follows a fit: intervals, tests between models, residual checks and forecasts."""
