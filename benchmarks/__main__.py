"""Measure every row and print the tables of docs/benchmarks.md."""

import argparse
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    fitting,
    gaussian_step,
    inference,
    likelihood,
    market,
    numerical,
    processes,
    reading,
    reliability,
    state_space,
    swaptions,
    symbolic,
    timing,
    typed_models,
    vector,
    yields,
)


def main() -> None:
    """Run the groups that are asked for."""
    groups = {
        "symbolic": symbolic.rows,
        "likelihood": likelihood.rows,
        "gaussian-step": gaussian_step.rows,
        "fitting": fitting.rows,
        "processes": lambda: processes.rows(options.monthly_file),
        "inference": lambda: inference.rows(options.monthly_file),
        "typed-models": lambda: typed_models.rows(options.monthly_file),
        "vector": lambda: vector.rows(options.heston_file, options.monthly_file),
        "numerical": lambda: numerical.rows(options.monthly_file),
        "market": market.rows,
        "swaptions": swaptions.rows,
        "yields": yields.rows,
        "state-space": lambda: state_space.rows(options.monthly_file),
        "scaling": fitting.scaling_rows,
        "reading": reading.rows,
        "reliability": reliability.rows,
        "holdout": state_space.holdout_rows,
    }
    headers = {"reliability": reliability.HEADER, "holdout": state_space.HOLDOUT_HEADER}
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of: {', '.join(groups)}; all by default")
    parser.add_argument(
        "--monthly-file", type=Path, help="FRED's FEDFUNDS.csv, for the rows of whole commands"
    )
    parser.add_argument(
        "--heston-file", type=Path, help="daily log_sp500 and variance from 1990, for Heston's row"
    )
    options = parser.parse_args()
    if unknown := set(options.groups) - set(groups):
        parser.error(f"unknown group {unknown.pop()}")
    packages = ("numpy", "sympy", "scipy", "pandas", "python-flint")
    packages += ("pymle-diffusion", "QuantLib", "statsmodels", "arch")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in packages))
    print(f"\n{timing.HEADER}")
    for name, rows in groups.items():
        if name in (options.groups or groups):
            if name in headers:
                print(f"\n{headers[name]}")
            for row in rows():
                print(row, flush=True)


if __name__ == "__main__":
    main()
