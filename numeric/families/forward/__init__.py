"""Forward rates driven by a random field, after Peeters.

f(k, ℓ) is the rate, per step, agreed at step k for the step that begins ℓ steps later.
"""
