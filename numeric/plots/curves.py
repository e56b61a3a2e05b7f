"""Yield curves: of priced bonds, of today's market, and along scenarios."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numeric.output.tables import show
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture
from numeric.plots.marks import Z95, band, line, rate_axis
from numeric.pricing.curves.curve import Curve
from numeric.pricing.hull_white import HullWhite
from numeric.pricing.prices import Prices
from numeric.pricing.scenarios import Scenarios

_MOST_LABELS = 8
_PATHS_SHOWN = 5


def draw_prices(prices: Prices) -> Figure:
    """Draw yields and bond prices by maturity, and any options by strike."""
    known = prices.facts()
    facts = [f"Short rate: {100 * known['Short rate']:.4g}%"]
    facts += [
        f"{key}: {show(known[key])}" for key in ("Market price of risk", "Method") if key in known
    ]
    bonds, options = prices.bonds, prices.options
    facts += ["Bars: 95% Monte Carlo intervals"] * ("std_error" in bonds)
    figure = new_picture(prices, prices.title(), 3.3, lines=[". ".join(facts)])
    yields, discounts, *more = figure.subplots(1, 2 + (options is not None))
    smooth = prices.yield_curve()
    yields.plot(smooth.index, smooth, color=BLUE)
    discounts.plot(smooth.index, np.exp(-smooth * smooth.index), color=BLUE)
    for axes, column, error, title in (
        (yields, "yield", "yield_std_error", "Yield, continuously compounded"),
        (discounts, "price", "std_error", "Price of a bond that pays 1"),
    ):
        reach = Z95 * bonds[error] if error in bonds else None
        axes.errorbar(bonds.index, bonds[column], reach, fmt="o", ms=3.5, color=BLUE)
        axes.set(title=title, xlabel="maturity in years")
    rate_axis(yields, percent=True)
    if options is not None:
        _options(more[0], options.reset_index())
    return figure


def _options(axes: Axes, options: pd.DataFrame) -> None:
    groups = options.groupby(["expiry", "maturity"])
    for (expiry, maturity), rows in groups:
        reach = Z95 * rows["std_error"] if "std_error" in rows else None
        label = f"expiry {expiry:g},\n{maturity:g}-year bond"
        axes.errorbar(rows["strike"], rows["price"], reach, fmt="o:", ms=3.5, lw=0.8, label=label)
    axes.set(title=f"Price of a {options['kind'].iloc[0]}", xlabel="strike")
    if len(groups) <= _MOST_LABELS:
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def draw_curve(curve: Curve) -> Figure:
    """Draw the zero and forward rates."""
    figure = new_picture(curve, curve.title(), 3.3)
    _rates(figure.subplots(), curve)
    return figure


def draw_hull_white(model: HullWhite) -> Figure:
    """Draw the zero and forward rates, and the drift that reprices them."""
    figure = new_picture(model, model.title(), 3.3, lines=[model.curve.source])
    rates, drift = figure.subplots(1, 2, sharex=True)
    terms = _rates(rates, model.curve)
    drift.plot(terms, model.drift(terms), color=BLUE)
    drift.set(title="The drift θ(s) in dr = (θ(s) − αr)ds + σ dW", xlabel="years from today")
    rate_axis(drift, percent=True)
    return figure


def _rates(axes: Axes, curve: Curve) -> np.ndarray:
    """Draw the curve, and return the maturities that were drawn."""
    terms = np.union1d(np.linspace(0, curve.maturities[-1], 400)[1:], curve.maturities)
    axes.plot(terms, -curve.log_discount(terms) / terms, color=BLUE)
    axes.plot(curve.maturities, curve.zero_rates, "o", ms=2.5, color=BLUE, label="zero rates")
    axes.plot(terms, curve.forward(terms)[0], color=RED, label="forward rate")
    rate_axis(axes, percent=True)
    axes.set_xlabel("maturity in years")
    legend_above(axes)
    return terms


def draw_scenarios(scenarios: Scenarios) -> Figure:
    """Draw a few paths of the short rate and the discount factor, with their mean and spread."""
    figure = new_picture(scenarios, scenarios.title(), 3.4, lines=[scenarios.facts()["Simulated"]])
    rates, discounts = figure.subplots(1, 2, sharex=True)
    times = scenarios.times
    for axes, frame, title in (
        (rates, scenarios.rates, "short rate"),
        (discounts, scenarios.discount_factors, "discount factor"),
    ):
        values = frame.to_numpy()
        band(
            axes,
            times,
            *np.quantile(values, [0.05, 0.95], axis=1),
            color=BLUE,
            label="90% of paths",
        )
        for path in values.T[:_PATHS_SHOWN]:
            line(axes, times, path, color=GREY, lw=0.6)
        line(axes, times, values.mean(axis=1), color=BLUE, label="mean")
        axes.set(ylabel=title, xlabel="years from today")
    today = scenarios.table()["price"].groupby("maturity").first()
    discounts.plot(today.index, today, "o", ms=3.5, color=INK, label="today's curve")
    rate_axis(rates, percent=True)
    legend_above(discounts)
    return figure
