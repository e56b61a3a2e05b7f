"""Choi's recursion, its proofs, and its coefficients in print."""
