"""The cost of a fit near zero, and the accuracy of the numerical density on random steps."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import numeric
from benchmarks.processes import document, plain_run
from benchmarks.timing import Row, race
from expansions import get_model
from expansions.codegen.steps import Steps
from expansions.models.scalar import Diffusion
from numeric.transitions.numerical.transition import TOLERANCE
from numeric.transitions.registry import transition_of

#: The range of each parameter, for rates in decimals. It is drawn evenly in the logarithm.
_SPEED, _LEVEL, _NOISE, _ROOT_NOISE = (0.05, 3), (0.005, 0.08), (0.005, 0.03), (0.03, 0.3)
_RANGES = {
    "vasicek": [_SPEED, _LEVEL, _NOISE],
    "seasonal": [_SPEED, _LEVEL, (0.001, 0.01), (0.001, 0.01), _NOISE],
    "cir": [_SPEED, _LEVEL, _ROOT_NOISE],
    "extended-cir": [(0.3, 20), _ROOT_NOISE, (0.01, 0.3), _SPEED],
    "black-karasinski": [_SPEED, (-5.3, -2.5), (0.1, 1.5)],
    "three-halves": [(1, 60), _LEVEL, (0.5, 4)],
}
_STEPS = (1 / 252, 1 / 52, 1 / 12, 1 / 4, 1)


def rows(monthly_file: Path | None) -> Iterator[Row]:
    """Time the whole command for a default CKLS fit, on months that break Feller's condition."""
    truth = {"alpha": 0.34, "beta": 0.0076, "sigma": 0.074}
    path = numeric.simulate("cir", truth, 0.025, np.arange(201) / 12, seed=0)[0]
    dates = pd.date_range("2005-01-31", periods=len(path), freq="ME", name="date")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "rates.csv"
        pd.Series(np.maximum(path, 1e-4), dates, name="rate").round(4).to_csv(file)
        (ours, report), (theirs, _) = race(
            partial(document, "fit", file, "--model=ckls"),
            partial(document, "fit", *plain_run(monthly_file), "--model=vasicek"),
            rounds=3,
        )
    assert report["method"] == "hybrid" and not report["numerical"]["inexact"]
    work = f"`ratefit fit` of CKLS on 200 months, {report['numerical']['count']} of them numerical"
    yield Row(work, "a plain run", ours, theirs, 10)


def accuracy_rows(designs: int = 100) -> Iterator[str]:
    """Yield a row for each model, with its errors on five steps of each random design."""
    random = np.random.default_rng(0)
    for name, ranges in _RANGES.items():
        model, errors, flagged = get_model(name), [], []
        for _ in range(designs):
            theta = np.array([low * (high / low) ** random.random() for low, high in ranges])
            steps = _random_steps(model, theta, random)
            ours, exact = transition_of(model, "numerical"), transition_of(model, "exact")
            found, truth = (one.rows(steps, list(theta), False)[0] for one in (ours, exact))
            errors += list(abs(found - truth))
            flagged += list(ours.errors(steps, list(theta))[1] > TOLERANCE)
        quiet = np.array(errors)[~np.array(flagged)]
        yield f"| `{name}` | {np.median(quiet):.0e} | {quiet.max():.0e} | {sum(flagged)} |"


def _random_steps(model: Diffusion, theta: np.ndarray, random: np.random.Generator) -> Steps:
    """Two ends drawn from the exact law, and three anywhere within ten deviations."""
    x0, length = 1e-4 * 1500 ** random.random(), random.choice(_STEPS)
    deviation = model.coefficients(theta, x0, 0)[1] * np.sqrt(length)
    spread = 3 * np.sinh(np.linspace(-5, 5, 1001))
    grid = x0 + deviation * spread
    if model.floor is not None:
        grid = x0 * np.exp(np.clip(min(deviation / x0, 1) * spread, -12, 12))
    with np.errstate(all="ignore"):
        steps = Steps(*np.broadcast_arrays(grid, length, x0, 0.0))
        scores = transition_of(model, "exact").normal_scores(steps, theta)[:, 0]
    wanted, known = np.r_[random.normal(size=2), random.uniform(-10, 10, 3)], np.isfinite(scores)
    ends = np.interp(wanted, scores[known], grid[known])
    x, t, start, t0 = np.broadcast_arrays(ends, length, x0, 0.0)
    return Steps(x[:, None], t, start[:, None], t0)


if __name__ == "__main__":
    print("| Model | Median error | Largest error | Flagged |\n|---|--:|--:|--:|")
    print(*accuracy_rows(), sep="\n")
