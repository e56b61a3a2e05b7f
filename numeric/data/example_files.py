"""The example data that comes with the package."""

import io
from pathlib import Path

import pandas as pd

from numeric.errors import InputError

FOLDER = Path(__file__).with_name("examples")
PANEL = "bill-and-bond"


def example_source(name: str) -> Path | io.StringIO:
    """Return the example called `name`, as a path or a stream that the readers take."""
    if name == PANEL:
        return _bill_and_bond()
    paths = {path.stem: path for path in sorted(FOLDER.glob("*.csv"))}
    if name not in paths:
        raise InputError(
            f"There is no example {name!r:.40}. There are {', '.join(paths)} and {PANEL}."
        )
    return paths[name]


def _bill_and_bond() -> io.StringIO:
    """Return the quarterly bill rate beside the daily yield, averaged over the same months."""
    bill = pd.read_csv(FOLDER / "tbill.csv", index_col=0)["tbill"]
    daily = pd.read_csv(FOLDER / "treasury10y.csv", index_col=0, parse_dates=True)["treasury10y"]
    monthly = daily.groupby(daily.index.to_period("M")).mean()
    # The bill's first quarter is the mean of February, March and April (see SOURCES.md).
    quarters = monthly.groupby((monthly.index - 1).asfreq("Q").astype(str))
    bond = (quarters.sum(min_count=3) / 3).dropna().round(2)
    both = pd.concat({"bill": bill, "bond": bond}, axis=1, join="inner")
    stream = io.StringIO(both.to_csv(index_label="quarter"))
    stream.name = f"example {PANEL}"
    return stream
