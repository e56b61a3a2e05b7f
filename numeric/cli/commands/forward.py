"""`ratefit fit-forward` and `simulate-forward`: forward rates driven by a random field."""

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
)
from numeric.cli.curve_options import Compounding, Frequency
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import numbers
from numeric.cli.run_options import Seed
from numeric.errors import InputError

commands = typer.Typer()

_A = typer.Option(
    "--a",
    metavar="A,...",
    help="Ratio of each maturity's volatility to the one before; the last of a list repeats.",
)
_RHO = typer.Option(
    "--rho", metavar="RHO", help="Share of a maturity's shock that carries over to the next."
)
Risk = Annotated[
    str | None, typer.Option(metavar="B,Q", help="Market price of risk beta*b*q^l. Default: none.")
]


@commands.command("fit-forward")
@option_groups
def fit_forward(
    data: DataOptions,
    a: Annotated[str | None, _A] = None,
    rho: Annotated[float | None, _RHO] = None,
    risk: Risk = None,
    last_column: Annotated[
        bool | None,
        typer.Option(
            "--last-column/--no-last-column",
            help="Include the longest maturity. Default: for forward rates, not for yields.",
        ),
    ] = None,
    maturities: Annotated[
        str | None,
        typer.Option(
            metavar="YEARS,...", help="Years to maturity by column. Default: from headings."
        ),
    ] = None,
    quotes: Annotated[
        str | None,
        typer.Option(metavar="zero|par", help="Continuous zero yields (default), or par yields."),
    ] = None,
    frequency: Frequency = None,
    compounding: Compounding = None,
    step: Annotated[
        str | None,
        typer.Option(metavar="YEARS", help="Step of time and of maturity. Default: 1/4 or more."),
    ] = None,
    longest: Annotated[
        int | None, typer.Option(metavar="L", help="Longest maturity, in steps. Default: up to 7.")
    ] = None,
    save: SaveFile = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Fit forward rates driven by a random field.

    FILE holds yields by maturity, or forward rates as simulate-forward writes them.
    --a and --rho are estimated unless they are given.
    """
    from numeric.families.forward.estimation import fit_forward_field
    from numeric.families.forward.files import holds_forwards, read_forwards
    from numeric.families.forward.panel import forward_panel

    stated = {
        "maturities": _listed(maturities, "--maturities"),
        "quotes": quotes,
        "frequency": frequency,
        "compounding": compounding,
        "step": step,
        "longest": longest,
    }
    conversion = {name: value for name, value in stated.items() if value is not None}
    sample: tuple[Any, ...]
    if data.file is not None and holds_forwards(data.file):
        if conversion or data != DataOptions(file=data.file):
            raise InputError(f"{data.file} holds forward rates; options for yields do not apply.")
        sample = read_forwards(data.file)
    else:
        sample = (forward_panel(data.panel(), **conversion),)
    result = fit_forward_field(
        *sample, a=_listed(a, "--a"), rho=rho, risk=_listed(risk, "--risk"), last_column=last_column
    )
    emit_fit(result, as_json, table, plot, save)


@commands.command("simulate-forward")
def simulate_forward(
    beta: Annotated[
        float, typer.Option(metavar="BETA", help="Volatility of the shortest rate, per step.")
    ],
    a: Annotated[str, _A],
    rho: Annotated[float, _RHO],
    steps: Annotated[int, typer.Option(metavar="N", help="The number of steps.")],
    longest: Annotated[int, typer.Option(metavar="L", help="Longest maturity kept, in steps.")],
    initial_curve: Annotated[
        str,
        typer.Option(
            metavar="RATE|FILE",
            help="A flat rate per step, or a file like the output, of which step 0 is taken.",
        ),
    ],
    risk: Risk = None,
    seed: Seed = None,
    output: PathsFile = None,
    as_json: Json = False,
) -> None:
    """Simulate arbitrage-free forward rates, as CSV.

    The output has bond prices and the discount factor too.
    """
    from numeric.checks import settle_seed
    from numeric.families.forward.files import path_table, read_forwards
    from numeric.families.forward.simulation import simulate_forward_field

    try:
        curve: Any = float(initial_curve)
    except ValueError:
        curve, _ = read_forwards(initial_curve)
    settled = settle_seed(seed)
    paths = simulate_forward_field(
        curve,
        beta=beta,
        a=_listed(a, "--a"),
        rho=rho,
        risk=_listed(risk, "--risk"),
        steps=steps,
        longest=longest,
        seed=settled,
    )
    fields = {"seed": settled, "initial_curve": paths.initial_curve}
    fields |= {name: getattr(paths, name)[0] for name in ("forwards", "bond_prices", "discount")}
    emit_paths(path_table(paths).set_index("step"), fields, as_json, output, seed)


def _listed(text: str | None, flag: str) -> Any:
    """Return the numbers in a list with commas."""
    return None if text is None else numbers([text], flag)
