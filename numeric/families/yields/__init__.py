"""Gaussian models of one to three factors, fitted to a whole panel of yields."""
