"""Whole commands on models that a user types, beside a plain fit of Vasicek's."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.processes import document, plain_run
from benchmarks.timing import Row, race

_AIT_SAHALIA = "--drift=am1/x + a0 + a1*x + a2*x^2", "--diffusion=sqrt(b0 + b1*x + b2*x^b3)"
_LOGISTIC = "--alpha=a", "--beta=b0 + b1/(1 + exp(-k*(t - u)))", "--sigma=s"
_TRENDS = "--drift=a*(b0 + b1*t - x)", "--diffusion=s*exp(k*t)*x^g", "--order=4"
_CKLS_JUMPS = "--model=ckls", "--jump-rate=l", "--jump-size=normal(0, d*x)"
_DAILY = "--example=treasury10y", "--percent", "--alpha=a", "--beta=b"


def rows(monthly_file: Path | None) -> Iterator[Row]:
    """Each fit must converge, and end no lower than the special case beside it."""
    monthly, bill = plain_run(monthly_file), plain_run(None)
    days = [*_DAILY[:2], "--start=2000", "--end=2011"]
    designs = {
        "Vasicek with jumps, on 3,000 days": (days, ["--model=das"], 3),
        "CKLS with proportional jumps, on 3,000 days": (days, _CKLS_JUMPS, 10),
        "trends in the level and in a CKLS volatility, order 4": (monthly, _TRENDS, 5),
        "a logistic level, on the bill": (bill, _LOGISTIC, 5),
        "Aït-Sahalia's drift and diffusion": (monthly, _AIT_SAHALIA, 10),
        "a spline of 30 parameters, on 14,802 days": (_DAILY, ["--sigma=exp(spline(s, 30))"], 5),
        "five regimes, on 14,802 days": (_DAILY, ["--sigma=regimes(s, 5)"], 5),
    }
    (plain, _), *timed = race(
        partial(document, "fit", *monthly, "--model=vasicek"),
        *(partial(document, "fit", *data, *model) for data, model, _ in designs.values()),
        rounds=3,
    )
    for (work, (data, _, limit)), (ours, fit) in zip(designs.items(), timed, strict=True):
        constant = "--sigma=s" if data is _DAILY else "--model=vasicek"
        assert fit["converged"] and fit["loglik"] >= document("fit", *data, constant)["loglik"]
        yield Row(f"`ratefit fit` of {work}", "a plain run", ours, plain, limit)
