"""Formulas: from text to SymPy and back, with their kinks and breaks."""
