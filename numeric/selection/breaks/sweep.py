"""The log-likelihood at every position of one date, from two evaluations."""

import numpy as np

from numeric.estimation.objective import Objective

#: A position whose log-likelihood is this far below the best is not refitted, as it cannot win.
_HOPELESS = 60.0
_MAX_CORRECTED = 3000


def sweep(
    objective: Objective,
    thetas: tuple[np.ndarray, np.ndarray, np.ndarray],
    span: tuple[int, int, int],
    moving: np.ndarray,
) -> np.ndarray | None:
    """Return the log-likelihood gain at each position from the first of `span` to its last.

    `span` holds the earliest, the present and the latest position, and `thetas` the parameters
    with the date there. Each step lies before the date or after it, so cumulative sums give every
    position. One scoring step then refits the `moving` parameters at each.

    Return None if the date does more than choose a piece, as in ``(t - u)*Heaviside(t - u)``.
    """
    first, here, last = span
    after, present, before = (_rows(objective, theta, moving) for theta in thetas)
    spliced = np.r_[before[0, :here], after[0, here:]]
    if not np.allclose(spliced, present[0], rtol=0, atol=1e-3):
        return None
    after, before = (
        np.where(np.isfinite(part).all(axis=0), part, -1e6 * (np.arange(len(part)) == 0)[:, None])
        for part in (after[:, first:last], before[:, first:last])
    )
    totals = np.cumsum(np.hstack([np.zeros((len(after), 1)), before - after]), axis=1)
    totals -= totals[:, [here - first]]
    gains, slopes = totals[0], totals[1:] + present[1:].sum(axis=1)[:, None]
    near = np.argsort(-gains)[:_MAX_CORRECTED]
    near = near[gains[near] > gains.max() - _HOPELESS]
    # Only the steps between these positions change sides, so only they change the information.
    low, high = min(near.min(), here - first), max(near.max(), here - first)
    now, then = before[1:, low:high].T, after[1:, low:high].T
    changes = np.cumsum(now[:, :, None] * now[:, None] - then[:, :, None] * then[:, None], axis=0)
    changes = np.concatenate([np.zeros((1, moving.sum(), moving.sum())), changes])
    information = present[1:] @ present[1:].T + changes[near - low] - changes[here - first - low]
    norms = np.sqrt(abs(information.diagonal(axis1=1, axis2=2)))[..., None] + 1e-150
    scaled = information / norms / norms.transpose(0, 2, 1) + 1e-9 * np.eye(moving.sum())
    pulls = slopes.T[near, :, None] / norms
    gains[near] += np.sum(pulls * np.linalg.solve(scaled, pulls), axis=(1, 2)) / 2
    return gains - gains[here - first]


def _rows(objective: Objective, theta: np.ndarray, moving: np.ndarray) -> np.ndarray:
    contributions, scores = objective.contributions(theta), objective.scores(theta)
    assert contributions is not None and scores is not None
    return np.vstack([contributions, scores[moving]])
