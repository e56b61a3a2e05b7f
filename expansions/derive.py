"""`expand`: the expansion that suits a model."""

from expansions.choi.derivation import derivation
from expansions.errors import ModelError
from expansions.expansion import Expansion
from expansions.jump_expansion import JumpExpansion
from expansions.jumps.orders import checked_jump_order
from expansions.models.catalogue import AnyModelLike, diffusion_model, without_jumps
from expansions.models.vector import VectorDiffusion
from expansions.vector_expansion import IrreducibleExpansion, VectorExpansion


def expand(model: AnyModelLike, order: int = 2) -> Expansion | VectorExpansion | JumpExpansion:
    """Expand the log transition density of a model in powers of the time step.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion or str
        A model, or the name of a catalogue model.
    order : int
        K, so that C^(-1) to C^(K) are kept.

    Returns
    -------
    Expansion, VectorExpansion or JumpExpansion
        A model of one rate also gets a `VectorExpansion` if its diffusion depends on t and has no
        Lamperti transform.

    References
    ----------
    S. Choi (2005), "Three Essays on Continuous-time Diffusion Models", PhD dissertation, University
    of Wisconsin-Madison, as set out in S. Rujivan (2011), "Parameter Estimation of the Extended
    Vasiček Model", Walailak Journal of Science and Technology.

    S. Choi (2011), "Closed-Form Likelihood Expansions for Multivariate Time-Inhomogeneous
    Diffusions", Research Paper 2011-26, School of Economics, University of Adelaide.

    Examples
    --------
    >>> expand("merton", order=1).coefficient(1)
    -mu**2/(2*sigma**2)
    """
    found = diffusion_model(model)
    for shape in (shape for shape in found.shapes.values() if shape.count is None):
        call = f"{shape.kind}({shape.name}"
        raise ModelError(f"Only data can choose the count of {call}). Give one, as in {call}, 2).")
    if found.jumps:
        order = checked_jump_order(found, order)
        return JumpExpansion(found, order, expand(without_jumps(found), order))
    if isinstance(found, VectorDiffusion):
        return VectorExpansion(found, order)
    if derivation(found).form == "irreducible":
        return IrreducibleExpansion(found, order)
    return Expansion(found, order)
