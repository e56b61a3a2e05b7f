"""What a fit of a vector model adds to that of one rate: its checks, starts and warnings."""
