"""Forward rates driven by a random field, after Peeters.

f(k, ℓ) is the rate, per step, agreed at step k for the step that begins ℓ steps later.
"""

from numeric.forward.estimation import fit_forward_field
from numeric.forward.panel import forward_panel
from numeric.forward.simulation import simulate_forward_field

__all__ = ["fit_forward_field", "forward_panel", "simulate_forward_field"]
