"""Splitting a vector model into smaller models whose states are independent of each other."""

from itertools import combinations, pairwise

import sympy as sp
from sympy.utilities.iterables import connected_components

from expansions.errors import ModelError
from expansions.formulas.parser import replace_names
from expansions.models.jumps import JUMP_KEYS
from expansions.models.scalar import Diffusion
from expansions.models.vector import VectorDiffusion, vector_model

Part = tuple[Diffusion | VectorDiffusion, list[int], tuple[str, ...]]


def independent_models(model: VectorDiffusion) -> list[Part]:
    """Return each part's model, the positions of its states, and its parameters' names in `model`.

    A state that stands alone becomes a scalar model. The list is empty if all states are linked.
    """
    given, each = model.coefficients, range(model.dimension)
    links = [
        (i, j)
        for i in each
        for j in each
        if given.covariance[i, j] != 0
        or sp.Tuple(given.drift[i], given.covariance[i, :]).has(given.states[j])
    ]
    if model.jumps:  # The states that jump do so at once, and their formulas may hold others.
        used = sp.Tuple(*(formula.expression for formula in model.jumps.formulas))
        tied = [i for i in each if model.jumps.sizes[i].name or used.has(given.states[i])]
        links += pairwise(tied)
    groups = sorted(map(sorted, connected_components((list(each), links))))
    if len(groups) == 1 < model.dimension:
        return []
    parts = [(_restricted(model, group), group) for group in groups]
    # A state can cancel out of the covariance and yet stand in the typed noise of another part.
    if any(set(part.parameters) & set(model.state) for part, _ in parts):
        return []
    return [(part if group[1:] else _scalar(part), group, part.parameters) for part, group in parts]


def own_model(model: VectorDiffusion, i: int) -> tuple[Diffusion, tuple[str, ...]] | None:
    """Return the model of state `i` and its parameters' names, if no other state moves it."""
    try:
        part = _restricted(model, [i])
    except ModelError:
        return None
    return None if set(part.parameters) & set(model.state) else (_scalar(part), part.parameters)


def _restricted(model: VectorDiffusion, kept: list[int]) -> VectorDiffusion:
    """Return the model of the states at the positions `kept`."""
    typed = model.to_dict()
    keys = [key for key in ("state", "drift", "volatility", "diffusion") if key in typed]
    spec: dict[str, list] = {key: [typed[key][i] for i in kept] for key in keys}
    if "covariance" in typed:
        spec["covariance"] = [[typed["covariance"][i][j] for j in kept if j <= i] for i in kept]
    if "correlation" in typed and len(kept) > 1:
        by_pair = dict(
            zip(combinations(range(model.dimension), 2), typed["correlation"], strict=True)
        )
        spec["correlation"] = [by_pair[pair] for pair in combinations(kept, 2)]
    if model.jumps and any(model.jumps.sizes[i].name for i in kept):
        spec |= {key: typed[key] for key in JUMP_KEYS if key in typed}
        spec["jump_size"] = [typed["jump_size"][i] for i in kept]
    return vector_model(spec)


def _scalar(model: VectorDiffusion) -> Diffusion:
    """Return a model of one state as a scalar model, with its parameters in the same order."""
    typed, noises = (
        model.to_dict(),
        len(model.formulas) - len(model.jumps.formulas if model.jumps else ()),
    )
    loadings = [f for f in model.formulas[1:noises] if f.expression != 0]
    if "covariance" in typed:
        noise = f"sqrt({loadings[0].text})"
    elif len(loadings) > 1:
        noise = f"sqrt({' + '.join(f'({loading.text})**2' for loading in loadings)})"
    else:
        is_negated = bool(loadings[0].expression.as_coeff_Mul()[0] < 0)
        noise = f"{'-' * is_negated}({loadings[0].text})"
    # In a scalar model x and r mean the rate, so a parameter of either name needs another.
    suffix = "_" * max(map(len, model.parameters), default=1)
    renamed = [(name, name + suffix) for name in ("x", "r") if name != model.state[0]]
    texts = {"drift": typed["drift"][0], "diffusion": noise}
    if model.jumps:
        texts |= model.jumps.to_dict(is_vector=False)
    for old, new in [*renamed, (model.state[0], "x")]:
        texts = {
            k: replace_names(v, [old], new) if isinstance(v, str) else v for k, v in texts.items()
        }
    return Diffusion(**texts)
