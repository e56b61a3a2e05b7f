"""The law of a normal move plus a number of jumps, as formulas."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from expansions.formulas.special import log_ndtr, ndtr

#: A function that gives a formula a name of its own, so that later formulas stay short.
Let = Callable[[sp.Expr], sp.Expr]
#: Pairs of a chance and the mean of an exponential size, as in `SizeLaw`.
Tails = Sequence[tuple[sp.Expr, sp.Expr]]


class Law(NamedTuple):
    """The density of a move, and the chances of a smaller and of a larger one."""

    density: sp.Expr
    below: sp.Expr
    above: sp.Expr


def law_of(gap: sp.Expr, variance: sp.Expr, tails: Tails, count: int, let: Let) -> Law:
    """Return the law at `gap` of a centred normal value plus `count` sizes from the `tails`.

    A sum of exponential sizes is a mixture of gamma laws, and the convolution of each with the
    normal law follows from a recursion (Kou, 2002).
    """
    deviation = let(sp.sqrt(variance))
    score = let(gap / deviation)
    normal = let(sp.exp(-(score**2) / 2) / (sp.sqrt(2 * sp.pi) * deviation))
    if not (tails and count):
        return Law(normal, ndtr(score), ndtr(-score))
    density, moved = [], []
    for (side, shape), weight in _gamma_weights(tails, count, let).items():
        mean = tails[side][1]
        size, ratio = let(sp.sqrt(mean**2, evaluate=False)), let(variance / mean**2)
        tail = log_ndtr(let(score * mean / size - deviation / size))
        terms = [normal, let(sp.exp(let(ratio / 2 - gap / mean + tail)) / size)]
        for k in range(1, shape):
            terms.append(let((ratio * terms[-2] + (gap / mean - ratio) * terms[-1]) / k))
        density.append(weight * terms[-1])
        moved.append(weight * mean * sp.Add(*terms[1:]))
    total = let(sp.Add(*moved))
    return Law(let(sp.Add(*density)), ndtr(score) - total, ndtr(-score) + total)


def _gamma_weights(tails: Tails, count: int, let: Let) -> dict[tuple[int, int], sp.Expr]:
    """Return the weight of each gamma law, by its tail and its shape, in a sum of `count` sizes.

    One size of each tail together have the law of one size of either, by partial fractions.
    """
    weights = {(side, 1): chance for side, (chance, _) in enumerate(tails)}
    for _ in range(count - 1):
        terms: dict[tuple[int, int], list[sp.Expr]] = defaultdict(list)
        for (side, shape), weight in weights.items():
            terms[side, shape + 1].append(weight * tails[side][0])
            if len(tails) > 1:
                (_, own), (chance, other) = tails[side], tails[1 - side]
                wins, rest = let(own / (own - other)), let(weight * chance)
                for lower in range(shape, 0, -1):
                    terms[side, lower].append(rest * wins)
                    rest = let(rest * (1 - wins))
                terms[1 - side, 1].append(rest)
        weights = {key: let(sp.Add(*parts)) for key, parts in terms.items()}
    return weights
