"""`expand`: the expansion that suits a model."""

from expansions.choi.derivation import derivation
from expansions.expansion import Expansion
from expansions.models.catalogue import AnyModelLike, get_model
from expansions.models.vector import VectorDiffusion
from expansions.vector_expansion import IrreducibleExpansion, VectorExpansion


def expand(model: AnyModelLike, order: int = 2) -> Expansion | VectorExpansion:
    """Expand the log transition density of a model in powers of the time step.

    Parameters
    ----------
    model : Diffusion, VectorDiffusion or str
        A model, or the name of a catalogue model.
    order : int
        K, so that C^(-1) to C^(K) are kept.

    Returns
    -------
    Expansion or VectorExpansion
        The second also for one rate whose diffusion depends on t and has no Lamperti transform.

    Examples
    --------
    >>> expand("merton", order=1).coefficient(1)
    -mu**2/(2*sigma**2)
    """
    found = get_model(model)
    if isinstance(found, VectorDiffusion):
        return VectorExpansion(found, order)
    if derivation(found).form == "irreducible":
        return IrreducibleExpansion(found, order)
    return Expansion(found, order)
