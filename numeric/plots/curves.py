"""Yield curves of priced bonds, of the market and along scenarios, and exercise boundaries."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numeric.output.tables import show
from numeric.plots.canvas import BLUE, GREY, INK, RED, legend_above, new_picture
from numeric.plots.marks import Z95, band, line, rate_axis
from numeric.pricing.bermudans import BermudanPrices
from numeric.pricing.curves.curve import Curve
from numeric.pricing.hull_white import HullWhite
from numeric.pricing.on_curve import CurveModel
from numeric.pricing.prices import Prices
from numeric.pricing.scenarios import Scenarios

_MOST_LABELS = 8
_MOST_CONTRACTS = 5
_PATHS_SHOWN = 5


def draw_prices(prices: Prices) -> Figure:
    """Draw yields and bond prices by maturity, and any options by strike."""
    known = prices.facts()
    facts = [f"Short rate: {100 * known['Short rate']:.4g}%"]
    facts += [
        f"{key}: {show(known[key])}" for key in ("Market price of risk", "Method") if key in known
    ]
    bonds, options = prices.bonds, prices.options
    is_simulated = prices.method == "monte-carlo"
    facts += ["Bars: 95% Monte Carlo intervals"] * is_simulated
    figure = new_picture(prices, prices.title(), 3.3, lines=[". ".join(facts)])
    yields, discounts, *more = figure.subplots(1, 2 + (options is not None))
    smooth = prices.yield_curve()
    yields.plot(smooth.index, smooth, color=BLUE)
    discounts.plot(smooth.index, np.exp(-smooth * smooth.index), color=BLUE)
    for axes, column, error, title in (
        (yields, "yield", "yield_std_error", "Yield, continuously compounded"),
        (discounts, "price", "std_error", "Price of a bond that pays 1"),
    ):
        reach = Z95 * bonds[error] if is_simulated else None
        axes.errorbar(bonds.index, bonds[column], reach, fmt="o", ms=3.5, color=BLUE)
        axes.set(title=title, xlabel="maturity in years")
    rate_axis(yields, percent=True)
    if options is not None:
        _options(more[0], options.reset_index(), is_simulated)
    return figure


def _options(axes: Axes, options: pd.DataFrame, is_simulated: bool) -> None:
    groups = options.groupby(["expiry", "maturity"])
    for (expiry, maturity), rows in groups:
        reach = Z95 * rows["std_error"] if is_simulated else None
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


def draw_curve_model(model: CurveModel) -> Figure:
    """Draw the zero and forward rates, and the φ or Hull-White's drift that reprices them."""
    figure = new_picture(model, model.title(), 3.3, lines=[model.curve.source])
    rates, solved = figure.subplots(1, 2, sharex=True)
    terms = _rates(rates, model.curve)
    if isinstance(model, HullWhite):
        values, title = model.drift(terms), "The drift θ(s) in dr = (θ(s) − αr)ds + σ dW"
        rate_axis(solved, percent=True)
    else:
        values, title = model.phi(terms), "The φ(s) that reprices the curve"
    solved.plot(terms, values, color=BLUE)
    solved.set(title=title, xlabel="years from today")
    return figure


def draw_boundary(prices: BermudanPrices) -> Figure:
    """Draw the short rate and the swap rate at which each contract is exercised."""
    boundary, terms = prices.boundary, [*prices.table().index.names]
    contracts = boundary.reset_index().groupby(terms, sort=False)
    has_states = "factor2" in boundary
    lines = ["On the boundary, exercising is worth as much as waiting."]
    lines += ["With two factors, each date has several states on it."] * has_states
    figure = new_picture(prices, prices.title(), 3.3, lines=[" ".join(lines)])
    panels = figure.subplots(1, 2, sharex=True)
    for axes, column in zip(panels, ("short_rate", "swap_rate"), strict=True):
        for (kind, *values), rows in contracts:
            named = (f"{name} {value:.4g}" for name, value in zip(terms[1:], values, strict=True))
            label = f"{kind}, " + ",\n".join(named)
            axes.plot(rows["time"], rows[column], "o" if has_states else "o-", ms=3.5, label=label)
        axes.set(title=f"Critical {column.replace('_', ' ')}", xlabel="years from today")
        rate_axis(axes, percent=True)
    if len(contracts) <= _MOST_CONTRACTS:
        panels[1].legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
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
