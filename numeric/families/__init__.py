"""What each kind of fit adds to the estimation core: objective, starts, checks and result."""
