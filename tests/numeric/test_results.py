"""What holds for every result: it pickles, it owns its data, and any kind of seed repeats it."""

import copy
import inspect
import pickle
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import expansions
import numeric
from numeric.output.report import Report, plain

pytestmark = pytest.mark.usefixtures("quiet")


class Inputs:
    """A caller's own objects. `spoil` edits every one that was handed out."""

    def __init__(self):
        self._lent = []

    def lend(self, value):
        self._lent.append(value)
        return value

    def spoil(self):
        for value in self._lent:
            if isinstance(value, dict):
                value.update(dict.fromkeys(value, 0.77))
            elif isinstance(value, list):
                value.clear()
            else:
                value *= 1.5

    def array(self, values):
        return self.lend(np.array(values, float))

    @property
    def params(self):
        return self.lend({"alpha": 0.5, "beta": 0.05, "sigma": 0.02})

    @property
    def series(self):
        tbill = numeric.load_example("tbill", percent=True)
        return pd.Series(self.array(tbill.values), tbill.dates, copy=False)

    @cached_property
    def fit(self):
        return numeric.fit("vasicek", self.series)

    @property
    def restricted(self):
        return numeric.fit("vasicek", self.series, fixed=self.lend({"alpha": 0.3}))

    @property
    def curve(self):
        return {"maturities": self.array([1, 5, 10]), "zero_rates": self.array([0.03, 0.04, 0.04])}

    @property
    def hull_white(self):
        return numeric.hull_white(alpha=0.1, sigma=0.01, **self.curve)

    def field(self, seed=1):
        curve, a = self.array([0.01] * 16), self.array([0.9])
        return numeric.simulate_forward_field(
            curve, beta=0.001, a=a, rho=0.2, steps=12, longest=3, seed=seed
        )

    @property
    def panel(self):
        annual = -4 * np.log(self.field().bond_prices[0, :, 1:4]) / np.arange(1, 4)
        dates = pd.date_range("2000-01-01", periods=13, freq="QS")
        yields = pd.DataFrame(self.array(annual), dates, copy=False)
        return numeric.forward_panel(yields, maturities=self.array([0.25, 0.5, 0.75]))

    def rates(self, seed=1):
        return numeric.simulate_multivariate([0.5, 0.3], 1, 1, dt=0.4, steps=600, seed=seed)


def fit_of_panel(given):
    panel = given.panel
    given.lend(panel.forwards), given.lend(panel.description["maturities"])
    return numeric.fit_forward_field(panel)


#: For each public function with a seed, a quick call in which the seed matters.
RANDOM = {
    "fit_multivariate": lambda given, seed: numeric.fit_multivariate(
        pd.DataFrame(given.array(given.rates()), columns=["a", "b"], copy=False),
        dt=0.4,
        hurst=given.array([0.5, 0.5]),
        holdout=5,
        bootstrap=3,
        seed=seed,
    ),
    "fit_windows": lambda given, seed: numeric.fit_windows(
        "vasicek", given.series, window=110, fixed=given.lend({"beta": 0.05}), seed=seed
    ),
    "forecast": lambda given, seed: numeric.forecast(
        numeric.fit("ckls", given.series, "euler"), 0.5, paths=1000, seed=seed
    ),
    "intervals": lambda given, seed: numeric.intervals(
        numeric.fit("vasicek", given.series, "closed-form"), "bootstrap", replications=40, seed=seed
    ),
    "lr_test": lambda given, seed: numeric.lr_test(
        given.restricted, given.fit, replications=19, seed=seed
    ),
    "price": lambda given, seed: numeric.price(
        given.fit, maturity=1, units="decimal", method="monte-carlo", paths=200, seed=seed
    ),
    "reproduce": lambda given, seed: numeric.reproduce(
        "prykhodko-ralchenko", replications=2, seed=seed
    ),
    "simulate": lambda given, seed: numeric.simulate(
        "vasicek", given.params, given.array([0.05]), given.array([0, 1]), seed=seed
    ),
    "simulate_ahead": lambda given, seed: numeric.simulate_ahead(given.fit, horizon=1, seed=seed),
    "simulate_forward_field": Inputs.field,
    "simulate_multivariate": Inputs.rates,
    "simulate_scenarios": lambda given, seed: numeric.simulate_scenarios(
        given.hull_white, horizon=1, paths=20, maturities=given.array([2]), seed=seed
    ),
    "study": lambda given, seed: numeric.study(
        "vasicek", given.params, sizes=given.lend([60]), replications=2, seed=seed
    ),
}
RESULTS = {name: lambda given, call=call: call(given, 1) for name, call in RANDOM.items()} | {
    "accuracy": lambda given: numeric.accuracy(
        "vasicek", given.params, orders=given.lend([1]), steps=given.array([0.1])
    ),
    "as_panel": lambda given: numeric.as_panel(given.array(given.rates()), dt=1),
    "as_series": lambda given: numeric.as_series(
        given.array([1, 2, 4]), times=given.array([0, 1, 3])
    ),
    "check_residuals": lambda given: numeric.check_residuals(given.fit),
    "compare": lambda given: numeric.compare("vasicek", given.series, orders=given.lend([1])),
    "expand": lambda given: expansions.expand("vasicek", 1),
    "Diffusion": lambda given: expansions.Diffusion("a - x**3", "s*exp(b*t)"),
    "VectorDiffusion": lambda given: expansions.VectorDiffusion(
        given.lend(["p", "q"]), given.lend(["-p", "a*p"]), "s, 0; 0, q"
    ),
    "VectorExpansion": lambda given: expansions.expand("cir-2", 0),
    "ExtendedVasicek": lambda given: expansions.ExtendedVasicek("a", "b + c*t", "s"),
    "verify": lambda given: expansions.expand("vasicek", 1).verify(),
    "fit": lambda given: given.restricted,
    "fit by the expansion": lambda given: numeric.fit("cir", given.series, "expansion", 1),
    "fit_forward_field": lambda given: numeric.fit_forward_field(
        given.array(given.field().initial_curve),
        given.array(given.field().forwards[0]),
        a=given.array([0.9, 0.9]),
    ),
    "fit of a forward panel": fit_of_panel,
    "fit_yields": lambda given: numeric.fit_yields(
        given.array(np.random.default_rng(0).normal(0.04, 0.002, (12, 3))),
        given.array([1, 2, 5]),
        dt=0.25,
        fixed=given.lend({"speed": 0.5}),
    ),
    "fit of a vector model": lambda given: numeric.fit(
        "vasicek-2", given.array(given.rates()), dt=0.4
    ),
    "fit with a shape": lambda given: numeric.fit(
        expansions.ExtendedVasicek("a", "steps(b, 1985-01-01)", "regimes(s, 2)"), given.series
    ),
    "expand a vector model": lambda given: expansions.expand("heston", 1),
    "calibrate": lambda given: numeric.calibrate(
        given.lend(
            pd.DataFrame({"expiry": [1.0, 3.0], "tenor": [4.0, 2.0], "vol": [0.01, 0.0095]})
        ),
        curve=numeric.zero_curve(given.lend({1: 0.03, 10: 0.04})),
        quote="normal",
        vol_units="decimal",
    ),
    "rank_shapes": lambda given: numeric.rank_shapes(given.series[:30]),
    "forward_panel": lambda given: given.panel,
    "hull_white": lambda given: given.hull_white,
    "inspect_rates": lambda given: numeric.inspect_rates(
        Path(numeric.__file__).parent / "data" / "examples" / "tbill.csv"
    ),
    "exact forecast": lambda given: numeric.forecast(given.fit, 1, levels=given.lend([0.9])),
    "exact price": lambda given: numeric.price(
        "vasicek", given.params, r0=0.05, maturity=given.array([1, 2])
    ),
    "profile intervals": lambda given: numeric.intervals(given.restricted, "profile"),
    "rank_models": lambda given: numeric.rank_models(given.lend(["vasicek", "cir"]), given.series),
}


def shown(result):
    """All that a user sees of a result."""
    if isinstance(result, Report):
        return result.summary(), result._repr_html_(), result.to_csv(), result.to_dict()
    if isinstance(result, np.ndarray | pd.DataFrame):
        return plain(result)
    arrays = {k: v for k, v in getattr(result, "__dict__", {}).items() if isinstance(v, np.ndarray)}
    hooks = [name for name in ("_repr_latex_", "to_dict") if hasattr(result, name)]
    public = {name: plain(array) for name, array in arrays.items() if name[0] != "_"}
    return repr(result), public, [getattr(result, name)() for name in hooks]


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_owns_its_data_and_survives_pickling_and_copying(name):
    expected = shown(displayed := RESULTS[name](Inputs()))
    for twin in (pickle.loads(pickle.dumps(displayed)), copy.deepcopy(displayed)):
        assert type(twin) is type(displayed) and shown(twin) == expected
    result = RESULTS[name](given := Inputs())
    given.spoil()  # Before anything is displayed, since a result may compute on first use.
    assert shown(result) == expected


@pytest.mark.parametrize("name", RANDOM)
def test_a_seed_is_a_number_a_generator_or_none(name):
    # The test above shows that a number repeats the result.
    given = Inputs()
    seeds = [np.random.default_rng(5), np.random.default_rng(5), None]
    first, again, fresh = (shown(RANDOM[name](given, seed)) for seed in seeds)
    assert first == again != fresh
    with pytest.raises(numeric.InputError, match="seed"):
        RANDOM[name](given, -1)


def test_every_function_with_a_seed_is_tried():
    public = {name: getattr(numeric, name) for name in numeric.__all__}
    functions = {name: value for name, value in public.items() if inspect.isfunction(value)}
    seeded = {name for name, f in functions.items() if "seed" in inspect.signature(f).parameters}
    assert seeded == set(RANDOM)
