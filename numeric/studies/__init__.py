"""Monte Carlo studies. A module here that defines ``STUDY`` is a study with a name."""
