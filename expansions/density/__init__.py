"""The expansion as numbers: on smooth steps, across breaks, and in any precision."""
