"""`ratefit fit-multivariate` and `ratefit simulate-multivariate`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from numeric.cli.console import (
    Json,
    PathsFile,
    PlotFile,
    SaveFile,
    TableFile,
    emit_fit,
    emit_paths,
    file_option,
    option,
    progress_bar,
)
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import number
from numeric.cli.run_options import Jobs, Seed
from numeric.cli.strict import say_unused
from numeric.errors import InputError

commands = typer.Typer()


@commands.command("fit-multivariate")
@option_groups
def fit(
    context: typer.Context,
    data: DataOptions,
    hurst: Annotated[
        str | None,
        option("H,...", "Hurst index, for all rates or each; 0.5 is Brownian. Default: estimated."),
    ] = None,
    variance: Annotated[
        list[str] | None,
        option("F", "V(t) instead of H, such as 't + t^1.4': once, or once for each rate."),
    ] = None,
    horizon: Annotated[
        str | None,
        option("TIME", "The Riccati equation's horizon, in the units of dt. Default: chosen."),
    ] = None,
    variant: Annotated[str, option("corrected|published", "The estimator.")] = "corrected",
    correlated: Annotated[
        bool, typer.Option("--correlated", help="Let the noises of the rates be correlated.")
    ] = False,
    holdout: Annotated[
        float, option("SHARE|ROWS", "Keep the last rows out of the fit, and predict them.")
    ] = 0,
    bootstrap: Annotated[int, option("N", "Draws for the standard errors; 0 for none.")] = 200,
    block: Annotated[int | None, option("STEPS", "Length of a block. Default: chosen.")] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    increments: Annotated[
        Path | None, file_option(".csv", "Also write the recovered steps of the noise, as CSV.")
    ] = None,
    predictions: Annotated[
        Path | None, file_option(".csv", "Also write the predictions of the held-out rows, as CSV.")
    ] = None,
    save: SaveFile = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit several rates at once.

    The model is dr = speed (level - r) dt + sigma dX.
    """
    from numeric.families.fractional.fit import fit_multivariate
    from numeric.output.files import write_atomically
    from numeric.output.tables import to_csv

    if predictions is not None and not holdout:
        raise InputError("--predictions needs rows to predict, such as --holdout 0.2.")
    if bootstrap == 0:
        say_unused(context, "block", "seed", "jobs", since="--bootstrap is 0")
    panel = data.panel()
    with progress_bar("Bootstrap") as progress:
        result = fit_multivariate(
            panel,
            hurst=_numbers(hurst, "--hurst"),
            variance=_variance(variance) if variance else None,
            horizon=_numbers(horizon, "--horizon"),
            variant=variant,
            correlated=correlated,
            holdout=holdout,
            bootstrap=bootstrap,
            block=block,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    emit_fit(result, as_json, table, plot, save)
    for path, frame in ((increments, result.increments), (predictions, result.predictions)):
        if path is not None and frame is not None:
            write_atomically(path, to_csv(frame))


@commands.command("simulate-multivariate")
def simulate(
    speed: Annotated[str, option("MATRIX", "Rows such as '0.5,0.1;0.1,0.3', or the diagonal.")],
    level: Annotated[str, option("B,...", "The long-run mean, for all rates or for each.")],
    sigma: Annotated[str, option("S,...", "The volatility, for all rates or for each.")],
    dt: Annotated[str, option("TIME", "The step, such as 1/12.")],
    steps: Annotated[int, option("N", "The number of steps.")],
    hurst: Annotated[str, option("H,...", "Hurst indices; 0.5 is Brownian noise.")] = "0.5",
    jump_rate: Annotated[
        str | None, option("N,...", "Compound Poisson noise: jumps per unit of time.")
    ] = None,
    x0: Annotated[str | None, option("RATE,...", "The first rates. Default: the level.")] = None,
    paths: Annotated[int, option("N", "The number of paths.")] = 1,
    seed: Seed = None,
    output: PathsFile = None,
    as_json: Json = False,
) -> None:
    """Simulate several rates, as CSV.

    The noise is Brownian, fractional or compound Poisson.
    Fit the file with: ratefit fit-multivariate FILE --time-column t
    """
    import numpy as np
    import pandas as pd

    from numeric.checks import settle_seed
    from numeric.families.fractional.simulation import simulate_multivariate

    step, settled = _numbers(dt, "--dt"), settle_seed(seed)
    rates = simulate_multivariate(
        _numbers(speed, "--speed"),
        _numbers(level, "--level"),
        _numbers(sigma, "--sigma"),
        dt=step,
        steps=steps,
        hurst=_numbers(hurst, "--hurst"),
        jump_rate=_numbers(jump_rate, "--jump-rate"),
        x0=_numbers(x0, "--x0"),
        paths=paths,
        seed=settled,
    )
    times, names = step * np.arange(steps + 1), [f"r{i + 1}" for i in range(rates.shape[-1])]
    index = pd.MultiIndex.from_product([range(1, paths + 1), times], names=["path", "t"])
    frame = pd.DataFrame(np.concatenate(rates), index if paths > 1 else index.levels[1], names)
    fields = {"seed": settled, "columns": names, "times": times, "paths": rates}
    emit_paths(frame, fields, as_json, output, seed)


def _numbers(text: str | None, flag: str) -> Any:
    """Read a number, a list "1,2" or a matrix "1,0;0,1". Fractions such as 1/12 are allowed."""
    if text is None:
        return None
    rows = [[number(word, flag) for word in row.split(",")] for row in text.split(";")]
    return rows if ";" in text else rows[0] if "," in text else rows[0][0]


def _variance(formulas: list[str]) -> Callable[[float], list[Any]]:
    from expansions.codegen import function_of
    from expansions.formulas.parser import Scope, parse_formula

    expressions = [parse_formula(text, "V(t)", Scope(scalar_state=False)) for text in formulas]
    if others := sorted({s.name for e in expressions for s in e.free_symbols} - {"t"}):
        raise InputError(f"V(t) may depend on t alone. Give a number for {', '.join(others)}.")
    functions = [function_of(expression, ["t"]) for expression in expressions]
    return lambda t: [function(t) for function in functions]
