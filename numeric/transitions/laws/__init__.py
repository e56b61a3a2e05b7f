"""The transition laws that are known exactly: Gaussian, and noncentral χ²."""
