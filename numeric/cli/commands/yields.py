"""`ratefit fit-yields`: Gaussian factor models of a whole panel of yields."""

from pathlib import Path
from typing import Annotated

import typer

from numeric.cli.console import Json, PlotFile, SaveFile, TableFile, emit_fit, file_option, option
from numeric.cli.curve_options import Compounding, Frequency
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import SearchOptions, items
from numeric.cli.spinner import fit_spinner
from numeric.errors import InputError

commands = typer.Typer()


@commands.command("fit-yields")
@option_groups
def fit_yields(
    data: DataOptions,
    quotes: Annotated[
        str | None,
        option("zero|par", "Required: zero-coupon yields, or par yields as the Treasury's."),
    ] = None,
    frequency: Frequency = None,
    compounding: Compounding = None,
    maturities: Annotated[
        str | None, option("YEARS,...", "By column, as 1/4,2 or 3M,2Y. Default: from headings.")
    ] = None,
    factors: Annotated[int, option("1|2|3", "The number of factors.")] = 1,
    correlated: Annotated[
        bool, typer.Option("--correlated", help="Estimate the factors' correlations.")
    ] = False,
    errors: Annotated[
        str, option("common|by-maturity", "One error deviation, or one for each maturity.")
    ] = "common",
    lags: Annotated[
        int | None, option("N", "Newey-West lags of the robust errors. Default: from the errors.")
    ] = None,
    initial: Annotated[
        list[str] | None, option("NAME=VALUE", "A starting value; none is needed.")
    ] = None,
    fixed: Annotated[list[str] | None, option("NAME=VALUE", "Hold a parameter.")] = None,
    bounds: Annotated[
        list[str] | None, option("NAME=LOW:HIGH", "Bound a parameter, as in speed1=0.01:.")
    ] = None,
    output: Annotated[
        Path | None, file_option(".csv", "Write the short rate, factors and errors by date.")
    ] = None,
    save: SaveFile = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit one to three Gaussian factors to a panel of yields.

    FILE holds a column for each maturity, in decimals unless --percent is given.
    """
    import numeric
    from numeric.output.files import write_atomically
    from numeric.output.tables import to_csv

    path = data.path()
    if quotes is None:
        raise InputError(
            "State the kind of yields: --quotes zero for continuously compounded zero-coupon "
            "yields, or --quotes par for par yields such as the US Treasury's."
        )
    search = SearchOptions(initial, fixed, bounds).keywords()
    panel = numeric.read_panel(path, data.column, keep_gaps=True, **data.keywords())
    with fit_spinner():
        fit = numeric.fit_yields(
            panel,
            None if maturities is None else items([maturities]),
            factors=factors,
            correlated=correlated,
            errors=errors,
            quotes=quotes,
            lags=lags,
            frequency=frequency,
            compounding=compounding,
            **{name: search[name] for name in ("initial", "fixed", "bounds")},
        )
    if output is not None and fit.converged:
        residuals = fit.residuals.rename(columns="error {:.6g}".format)
        write_atomically(output, to_csv(fit.short_rate.to_frame().join([fit.factors, residuals])))
    emit_fit(fit, as_json, table, plot, save)
