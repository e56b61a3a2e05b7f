"""How often a fit reaches the maximum, on samples at the scale of interest rates."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from benchmarks.fitting import STEP, fit, loglik, sample

TRUTHS = {"vasicek": [0.5, 0.06, 0.02], "cir": [0.5, 0.06, 0.1]}
SAMPLES, STEPS = 200, 1250
#: A fit has reached the maximum if its exact log-likelihood is this close to the best found.
CLOSE = 0.01
OUTCOMES = ("reached", "warned", "silent")

HEADER = (
    "| Model | Tool | Reaches the maximum | Misses and says so | Misses silently |\n"
    "|---|---|--:|--:|--:|"
)


def rows() -> Iterator[str]:
    """Both tools fit the expansion. SciPy, from the truth and from both answers, is the judge."""
    from benchmarks.peer import pymle_fit

    for model, truth in TRUTHS.items():
        counts: dict[str, Counter] = {"ratefit": Counter(), "pymle": Counter()}
        for seed in range(SAMPLES):
            values = sample(model, truth, STEPS, seed)
            ours, theirs = fit(model, values, "auto"), pymle_fit(model, values, STEP)
            answers = {"ratefit": ours.params.to_numpy(), "pymle": theirs}
            best = max(_climb(model, values, start) for start in [truth, *answers.values()])
            for tool, answer in answers.items():
                reached = _exact(model, answer, values) > best - CLOSE
                warned = tool == "ratefit" and bool(ours.warnings)
                counts[tool]["reached" if reached else "warned" if warned else "silent"] += 1
        for tool, count in counts.items():
            yield f"| {model} | {tool} | {' | '.join(str(count[key]) for key in OUTCOMES)} |"


def _exact(model: str, theta: np.ndarray, values: np.ndarray) -> float:
    try:
        return loglik(model, theta, values, method="exact")
    except ValueError:
        return -np.inf


def _climb(model: str, values: np.ndarray, start: np.ndarray) -> float:
    def loss(u: np.ndarray) -> float:
        return min(-_exact(model, [u[0], u[1] / 20 / u[0], np.exp(u[2] / 20)], values), 1e12)

    return -minimize(
        loss, [start[0], 20 * start[0] * start[1], 20 * np.log(start[2])], tol=1e-3
    ).fun
