"""The density of a jump diffusion, from the transform E exp(w (X - x0)) of its step.

The ``exponent`` of the model with frozen coefficients gives a Poisson mixture, which is kept whole.
The ``recursion`` finds the polynomials that correct it, in one of two ``rings``. The ``series``
evaluates them, and turns each monomial into a density by the ``mixture`` or by ``fourier`` sums.
"""
