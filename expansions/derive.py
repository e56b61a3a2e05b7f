"""`expand`: the expansion that suits a model."""

from expansions.expansion import Expansion
from expansions.models.catalogue import ModelLike


def expand(model: ModelLike, order: int = 2) -> Expansion:
    """Expand the log transition density of a model in powers of the time step.

    Parameters
    ----------
    model : Diffusion or str
        A model, or the name of a catalogue model.
    order : int
        K, so that C^(-1) to C^(K) are kept.

    Returns
    -------
    Expansion

    Examples
    --------
    >>> expand("merton", order=1).coefficient(1)
    -mu**2/(2*sigma**2)
    """
    return Expansion(model, order)
