"""The simulated examples of Ilmonen et al. for the multivariate Vasicek model."""

from itertools import product

import numpy as np
import pandas as pd

from numeric.families.fractional.noise import FractionalNoise, fractional_gaussian_noise
from numeric.families.fractional.problem import VARIANTS, RiccatiProblem
from numeric.families.fractional.result import parameter_names
from numeric.families.fractional.simulation import autoregress, simulate_multivariate
from numeric.parallel import attempt
from numeric.studies import figures
from numeric.studies.frame import Row, Run, rows
from numeric.studies.result import Study, StudyResult

# The paper's Table 1 gives Θ and the diagonal of σ.
_CASES = {
    "diagonal": (np.diag([0.5, 0.3]), np.array([1.0, 1.0])),
    "non-diagonal": (np.array([[0.5, 0.1], [0.1, 0.3]]), np.array([1.0, 2.0])),
}
_HURST = (0.35, 0.5, 0.6, 0.8)
_LENGTH, _HORIZON = 4000, 5
_STEP = 0.4  # This gives the 10,000 observations that the paper's text states.
_FIGURE_STEP = 0.04  # This gives the 100,000 observations that match its figures.
_RATES = ("1", "2")
_NAMES = parameter_names(_RATES)[2:7]
# The outermost ticks on the axes of the histograms in Figures 1 to 3, all of the diagonal case.
_AXES = {
    0.35: [(-0.05, 0.05), (-0.02, 0.02), (-0.025, 0.05), (-0.015, 0), (-0.01, 0)],
    0.8: [(-0.05, 0.1), (-0.05, 0.05), (-0.025, 0.05), (0, 0.08), (0, 0.06)],
}


def _fit(path: np.ndarray, case: str, hurst: float, step: float, variant: str) -> list[Row]:
    noise = FractionalNoise(np.full(2, hurst))
    problem = RiccatiProblem(path, _RATES, step, round(_HORIZON / step), noise, variant)
    speed, sigma = _CASES[case]
    truth = dict(zip(_NAMES, [*speed[np.triu_indices(2)], *sigma], strict=True))
    found = attempt(lambda: dict(zip(_NAMES, problem.solve().vector(), strict=True)))
    return rows({"case": case, "H": hurst, "step": step, "variant": variant}, truth, found)


def _euler_path(hurst: float, rng: np.random.Generator) -> np.ndarray:
    """Simulate the diagonal case by Euler steps, as the paper does."""
    speed, sigma = _CASES["diagonal"]
    size = round(_LENGTH / _FIGURE_STEP)
    noise = np.column_stack([fractional_gaussian_noise(hurst, size, rng) for _ in _RATES])
    shocks = noise * sigma * _FIGURE_STEP**hurst
    return autoregress(1 - np.diag(speed) * _FIGURE_STEP, np.zeros(2), shocks)


def _replication(rng: np.random.Generator) -> list[Row]:
    found = []
    for case, hurst in product(_CASES, _HURST):
        speed, sigma = _CASES[case]
        steps = round(_LENGTH / _STEP)
        path = simulate_multivariate(speed, 0, sigma, dt=_STEP, steps=steps, hurst=hurst, seed=rng)
        for variant in VARIANTS:
            found += _fit(path, case, hurst, _STEP, variant)
    for hurst in _AXES:
        found += _fit(_euler_path(hurst, rng), "diagonal", hurst, _FIGURE_STEP, "published")
    return found


def _beside_histograms(estimates: pd.DataFrame) -> pd.DataFrame:
    errors = (estimates["true"] - estimates["estimate"]).groupby(
        [estimates["H"], estimates["parameter"]], sort=False
    )
    table = errors.agg(mean="mean", mean_mc="sem")
    table["quantile_1"], table["quantile_99"] = errors.quantile(0.01), errors.quantile(0.99)
    table[["axis_from", "axis_to"]] = [ticks for axes in _AXES.values() for ticks in axes]
    return table


def _conduct(run: Run) -> StudyResult:
    estimates = run.gather(_replication, batch=5)
    coarse = estimates["step"] == _STEP
    measured = figures.measure(
        estimates[coarse].drop(columns="step"),
        {"bias": figures.bias, "deviation": figures.deviation},
    )
    caption = f"True value less estimate, beside Figures 1 to 3 (Euler paths, step {_FIGURE_STEP})"
    return StudyResult(
        "multivariate",
        "Multivariate Vasicek model: the simulated examples",
        run,
        estimates,
        figures.side_by_side(measured),
        settings={"length": _LENGTH, "step": _STEP, "horizon": round(_HORIZON / _STEP) * _STEP},
        details={caption: _beside_histograms(estimates[~coarse])},
        notes=[
            "The paper prints histograms and no table, so its figures here are the outermost "
            "ticks of their axes. They match the published estimator with ten times the "
            "observations that the text states, and with the sign of the error reversed."
        ],
    )


STUDY = Study(
    "multivariate",
    "Bias of the published and the corrected multivariate Vasicek estimators",
    100,
    _conduct,
)
