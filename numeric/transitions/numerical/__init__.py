"""The transition density from the forward equation, by spectral elements around each step."""
