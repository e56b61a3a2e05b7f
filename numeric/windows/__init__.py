"""Fits window by window, with the checks of Brandau, Grecksch and Ebert."""
