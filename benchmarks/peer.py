"""The peer's fit: pymle's Aït-Sahalia density with its default optimiser.

As a script it fits a Vasicek model to a monthly file in percent, and prints the estimates.
"""

import contextlib
import io
import sys
import warnings

import numpy as np
import pandas as pd
from pymle.core.TransitionDensity import AitSahaliaDensity
from pymle.fit.AnalyticalMLE import AnalyticalMLE

# pymle needs bounds and a start. These hold every true value in the benchmarks well inside.
BOUNDS = [(0.01, 10), (0.0, 4), (0.001, 1)]
START = [1, 0.1, 0.4]


def pymle_fit(name: str, values: np.ndarray, step: float, start: list[float] = START) -> np.ndarray:
    """Speed, level and volatility."""
    if name == "cir":
        from pymle.models.CIR import CIR as Model
    else:
        from pymle.models.OrnsteinUhlenbeck import OrnsteinUhlenbeck as Model
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        estimator = AnalyticalMLE(values, BOUNDS, step, AitSahaliaDensity(Model()))
        return estimator.estimate_params(np.array(start)).params


if __name__ == "__main__":
    rates = pd.read_csv(sys.argv[1]).iloc[:, 1].to_numpy() / 100
    print(*pymle_fit("vasicek", rates, float(sys.argv[2])))
