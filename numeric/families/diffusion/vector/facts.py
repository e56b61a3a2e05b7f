"""The lines that a vector model adds to the summary of a fit."""

from collections.abc import Sequence

from expansions.models.coordinates import coordinates
from expansions.models.vector import VectorDiffusion


def expanded_in(model: VectorDiffusion, order: int | None) -> tuple[str, ...] | None:
    """The coordinates of a fit by the expansion."""
    return None if order is None else coordinates(model).names


def vector_facts(
    model: VectorDiffusion, columns: Sequence[str], order: int | None
) -> dict[str, str]:
    """Which column is which state, and the coordinates of an expansion."""
    facts = {"State": ", ".join(map("{} = {}".format, model.state, columns))}
    if names := expanded_in(model, order):
        automatic = " (chosen automatically)" * (model.transform is None)
        facts["Expanded in"] = ", ".join(names) + automatic
    return facts
