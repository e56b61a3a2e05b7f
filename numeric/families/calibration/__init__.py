"""Hull-White's speed and volatility from the quoted volatilities of swaptions or caps."""
