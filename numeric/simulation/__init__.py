"""Paths of a scalar model."""
