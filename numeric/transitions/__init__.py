"""The law of a step of a diffusion: one method a file, listed in ``registry``."""
