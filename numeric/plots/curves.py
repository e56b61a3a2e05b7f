"""Yield curves: of priced bonds, and of Hull-White on today's curve."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from numeric.output.tables import show
from numeric.plots.canvas import BLUE, RED, legend_above, new_picture
from numeric.plots.marks import Z95
from numeric.pricing.hull_white import HullWhite
from numeric.pricing.prices import Prices

_MOST_LABELS = 8


def draw_prices(prices: Prices) -> Figure:
    """Yields and bond prices by maturity, and any options by strike."""
    shown = ("Short rate", "Market price of risk", "Method")
    facts = [f"{label}: {show(fact)}" for label, fact in prices.facts().items() if label in shown]
    bonds, options = prices.bonds, prices.options
    facts += ["Bars: 95% Monte Carlo intervals"] * ("std_error" in bonds)
    figure = new_picture(prices, prices.title(), 3.3, lines=[". ".join(facts)])
    yields, discounts, *more = figure.subplots(1, 2 + (options is not None))
    for axes, column, error, title in (
        (yields, "yield", "yield_std_error", "Yield, continuously compounded"),
        (discounts, "price", "std_error", "Price of a bond that pays 1"),
    ):
        reach = Z95 * bonds[error] if error in bonds else None
        axes.errorbar(bonds.index, bonds[column], reach, fmt="o-", ms=3.5, color=BLUE)
        axes.set(title=title, xlabel="maturity in years")
    yields.yaxis.set_major_formatter(PercentFormatter(1))
    if options is not None:
        _options(more[0], options.reset_index())
    return figure


def _options(axes: Axes, options: pd.DataFrame) -> None:
    groups = options.groupby(["expiry", "maturity"])
    for (expiry, maturity), rows in groups:
        reach = Z95 * rows["std_error"] if "std_error" in rows else None
        label = f"expiry {expiry:g}, {maturity:g}-year bond"
        axes.errorbar(rows["strike"], rows["price"], reach, fmt="o-", ms=3.5, label=label)
    axes.set(title=f"Price of a {options['kind'].iloc[0]}", xlabel="strike")
    if len(groups) <= _MOST_LABELS:
        axes.legend(fontsize=8)


def draw_hull_white(model: HullWhite) -> Figure:
    """The zero and forward rates, and the drift that reprices them."""
    curve = model._curve
    terms = np.union1d(np.linspace(0, curve.maturities[-1], 400), curve.maturities)
    figure = new_picture(model, model.title(), 3.3, lines=[model.facts()["Curve"]])
    rates, drift = figure.subplots(1, 2, sharex=True)
    rates.plot(curve.maturities, curve.rates, "o", ms=4, color=BLUE, label="zero rates")
    rates.plot(terms, curve.forward(terms)[0], color=RED, label="forward rate")
    rates.yaxis.set_major_formatter(PercentFormatter(1))
    rates.set_xlabel("maturity in years")
    legend_above(rates)
    drift.plot(terms, model.drift(terms), color=BLUE)
    drift.set(title="The drift θ(s) in dr = (θ(s) − αr)ds + σ dW", xlabel="years from today")
    return figure
