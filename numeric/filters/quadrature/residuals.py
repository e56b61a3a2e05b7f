"""Each value's cumulative probability under the quadrature filter's prediction."""

import numpy as np

from expansions.codegen.steps import Steps
from numeric.filters.quadrature.grid import Edges
from numeric.filters.quadrature.steps import MixtureStep
from numeric.filters.quadrature.weights import Weights


def normal_scores(weights: Weights, mixture: MixtureStep) -> np.ndarray:
    """Return a normal value for each later date and column, given the columns before it.

    The exact columns come first. A censored value has none, and the other values of its column
    are given that they are not censored.
    """
    from scipy.special import ndtr, ndtri

    axis, nodes, edges = weights.axis, weights.grid.nodes, weights.grid.onward_edges()
    coordinates, dates, count = axis.coordinates, nodes.dates[edges.other], len(axis.times)
    steps, is_open = weights.between(edges.own, edges.other), axis.is_open[dates]
    laws, start = np.nan_to_num(mixture.laws(steps, weights.own)), weights.paths.filtered[edges.own]
    order = [axis.position, *(i for i in range(len(laws)) if i != axis.position)]
    observed = coordinates.observed
    formulas = [coordinates.inverse[i].diff(observed.process.states[i]) for i in order]
    points = axis.points(nodes.values, nodes.dates)
    slopes = observed.evaluate(formulas, weights.theta, points, weights.times)[edges.other].T
    laws[:, 0] *= abs(slopes)
    laws[:, 1:] = np.where(slopes[:, None] > 0, laws[:, 1:], laws[:, :0:-1])
    mass = laws[0, 0] * weights.measure()[edges.other]

    # The prediction reaches beyond the window. Out there the first value that is seen is sure to
    # lie on one side, as it is at the window's ends, so those take the rest of the mass.
    whole, (firsts,) = mass.copy(), np.nonzero(np.diff(edges.own, prepend=-1))
    for ends, tail in ((firsts, laws[0, 1]), (np.append(firsts[1:], len(mass)) - 1, laws[0, 2])):
        whole[ends] += (tail[ends] - mass[ends] / 2).clip(0)

    columns = [(coordinates.columns[i], *law) for i, law in zip(order[1:], laws[1:], strict=True)]
    if coordinates.noisy:
        gaps, deviations = (part[:, 0][:, edges.other] for part in weights.errors())
        for column, score, size in zip(
            coordinates.noisy, gaps / deviations, deviations, strict=True
        ):
            columns.append((column, np.exp(-(score**2) / 2) / size, ndtr(score), ndtr(-score)))
    tails = np.full((2, count, axis.values.shape[1]), np.nan)
    if axis.position in coordinates.columns:
        uncensored = _uncensored(weights, mixture, edges, steps, points, laws[0])
        is_known = ~axis.is_open
        sums = np.array([np.bincount(dates, start * tail, count) for tail in uncensored])
        tails[:, is_known, coordinates.columns[axis.position]] = sums[:, is_known]
    current, mass = start * np.where(is_open, whole, mass), start * mass
    for column, density, *own in columns:
        is_seen = np.isfinite(axis.values[dates, column])
        tails[..., column] = [np.bincount(dates, current * tail, count) for tail in own]
        mass = mass * np.where(is_seen, density, 1)
        current = np.where(is_seen, mass, current)
    below, above = tails[:, 1:] / tails[:, 1:].sum(axis=0)
    # No normal value is further out than this in floating point.
    return np.where(below < above, ndtri(below), -ndtri(above)).clip(-38, 38)


def _uncensored(
    weights: Weights,
    mixture: MixtureStep,
    edges: Edges,
    steps: Steps,
    points: np.ndarray,
    law: np.ndarray,
) -> np.ndarray:
    """Return the two tails of the grid's own coordinate, without the mass beyond any limit."""
    axis, tails = weights.axis, law[1:].copy()
    _, side, limit = axis.coordinates.observed.censoring[axis.coordinates.columns[axis.position]]
    if side:
        nodes, points = weights.grid.nodes, points.copy()
        points[:, axis.position] = limit
        ends = axis.in_states(weights.theta, points, nodes.dates)[edges.other]
        beyond = mixture.laws(steps._replace(x=ends), weights.own)[0, 1:]
        is_below = ends[:, axis.position] < steps.x[:, axis.position]
        tails[int(side < 0)] -= np.where(is_below, *beyond)
    return tails.clip(0)
