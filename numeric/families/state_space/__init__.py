"""Fits of a `StateSpace`: a diffusion whose states are seen with noise or not at all."""
