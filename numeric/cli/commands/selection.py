"""`ratefit test` and `rank`: choosing between models."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from numeric.cli.console import Json, PlotFile, TableFile, emit, file_option, progress_bar
from numeric.cli.data_options import DataOptions
from numeric.cli.groups import option_groups
from numeric.cli.model_options import (
    MethodOptions,
    ModelOptions,
    SearchOptions,
    ShortestRegime,
    items,
    named_times,
)
from numeric.cli.observations import with_data
from numeric.cli.run_options import Jobs, Scheduler, Seed
from numeric.cli.spinner import fit_spinner
from numeric.cli.strict import say_unused
from numeric.errors import InputError

commands = typer.Typer()
_NO_JUMPS = "no-jumps"


@dataclass(frozen=True)
class _SeveralModels(ModelOptions):
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="A model to rank. Repeat it, or separate by commas."),
    ] = None  # type: ignore[assignment]


@commands.command("test")
@option_groups
def test(
    context: typer.Context,
    model: ModelOptions,
    data: DataOptions,
    method: MethodOptions,
    search: SearchOptions,
    against: Annotated[
        list[str],
        typer.Option(
            metavar="NAME|NAME=VALUE",
            help=f"The restriction: a simpler named model, {_NO_JUMPS} for the same model without "
            "its jumps, or a parameter's value. May repeat.",
        ),
    ],
    replications: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Simulate the p-value from so many paths; 0 for χ². By default, where χ² fails.",
        ),
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
    table: TableFile = None,
) -> None:
    """Test a model against a special case of it."""
    import numeric
    from expansions.arguments import by_name
    from expansions.models.catalogue import get_model, without_jumps

    names = [text for text in items(against) if "=" not in text]
    if len(names) > 1:
        raise InputError("--against takes one model. To compare several, use ratefit rank.")
    held = named_times([text for text in items(against) if "=" in text], "--against")
    (large, series), options = with_data(model.build(), data), search.keywords()
    if names != [_NO_JUMPS]:
        small = get_model(names[0]) if names else large
    elif (small := without_jumps(large)) == large:
        raise InputError(f"--against {_NO_JUMPS} needs a model with jumps.")
    shared: dict[str, Any] = {
        key: {name: value for name, value in options[key].items() if name in small.parameters}
        for key in ("initial", "fixed", "bounds")
    }
    shared["fixed"] |= by_name(small.parameters, held, "--against")
    shift = 0.0 if getattr(small, "floor", None) is None else search.shift
    with fit_spinner():
        full = numeric.fit(large, series, **method.keywords(), **options)
        restricted = numeric.fit(small, series, **method.keywords(), **shared, shift=shift)
    with progress_bar("Replications") as progress:
        result = numeric.lr_test(
            restricted,
            full,
            replications=replications,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if result.simulation is None:
        say_unused(context, "seed", "jobs", "scheduler", since="the p-value is not simulated")
    emit(result, as_json, table)


@commands.command("rank")
@option_groups
def rank(
    context: typer.Context,
    models: _SeveralModels,
    data: DataOptions,
    method: MethodOptions,
    shift: Annotated[
        float, typer.Option(metavar="S", help="Fit models that need a positive rate to rate + S.")
    ] = 0.0,
    shapes: Annotated[
        bool,
        typer.Option(
            "--shapes", help="Try trends, seasons, regimes and splines in the level and volatility."
        ),
    ] = False,
    shortest_regime: ShortestRegime = 12,
    save: Annotated[Path | None, file_option(".json", "Save the best fit as JSON.")] = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Rank models by AIC and BIC, or find what varies in a series.

    A typed model joins those named with --model. With no names, the catalogue's models without
    jumps are ranked. With --shapes, the shapes of one model are, by default Vasicek's. The options
    on jumps belong to the typed model; without one, each named model is ranked with and without
    them. --plot draws the best fit.
    """
    import numeric
    from expansions import get_model

    candidates = _candidates(models, shapes)
    observations = with_data(get_model(candidates[0]), data)[1]
    if all(getattr(get_model(model), "floor", None) is None for model in candidates):
        say_unused(context, "shift", since="no model needs a positive rate")
        shift = 0.0
    options = {**method.keywords(), "shift": shift, "shortest_regime": shortest_regime}
    with fit_spinner():
        if shapes:
            result: Any = numeric.rank_shapes(observations, candidates[0], **options)
        else:
            result = numeric.rank_models(candidates, observations, **options)
    emit(result, as_json, table, plot)
    if save is not None:
        next(iter(result.fits.values())).save(save)


def _candidates(models: _SeveralModels, shapes: bool) -> list[Any]:
    """Return the models that `rank` is asked to fit, or the one whose `shapes` it tries."""
    from expansions.models.catalogue import SYNONYMS, get_model, model_names

    typed, names = ModelOptions(**vars(models) | {"model": None}), items(models.model)
    has_formulas = typed != ModelOptions(**typed.jumps)
    if shapes and len(names) + has_formulas > 1:
        raise InputError("--shapes takes one model.")
    if shapes:
        return [replace(typed, model=None if has_formulas else (*names, "vasicek")[0]).build()]
    if typed.jumps and not has_formulas:
        if not names:
            raise InputError("Name the models that get these jumps, as in --model vasicek,cir.")
        return [*names, *(replace(typed, model=name).build() for name in names)]
    if not (names or typed.state or typed.model_file):
        # A fit with jumps takes as long as all the others together, so it must be asked for.
        names = [n for n in model_names() if n not in SYNONYMS and not get_model(n).jumps]
    return [*names, *([typed.build()] if has_formulas else [])]
