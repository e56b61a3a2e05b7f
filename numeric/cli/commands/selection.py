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
    number,
)
from numeric.cli.observations import column_count, with_data
from numeric.cli.run_options import Jobs, Scheduler, Seed
from numeric.cli.spinner import fit_spinner
from numeric.cli.strict import say_unused
from numeric.errors import InputError

commands = typer.Typer()
_NO_JUMPS, _NO_NOISE = "no-jumps", "no-noise"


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
            help=f"The restriction: a simpler named model, {_NO_JUMPS} or {_NO_NOISE} for the same "
            "model without that part, or a parameter's value. May repeat.",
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
    from expansions import StateSpace
    from expansions.arguments import by_name

    names = [text for text in items(against) if "=" not in text]
    if len(names) > 1:
        raise InputError("--against takes one model. To compare several, use ratefit rank.")
    held = named_times([text for text in items(against) if "=" in text], "--against")
    (large, series), options = with_data(model.build(), data), search.keywords()
    small = _restricted(large, names[0]) if names else large
    shared: dict[str, Any] = {
        key: {name: value for name, value in options[key].items() if name in small.parameters}
        for key in ("initial", "fixed", "bounds")
    }
    shared["fixed"] |= by_name(small.parameters, held, "--against")
    shift = 0.0 if getattr(small, "floor", None) is None else search.shift
    # The method of a filter does not apply to a model that is seen exactly.
    if isinstance(small, StateSpace) == isinstance(large, StateSpace):
        shared |= method.keywords()
    with fit_spinner():
        full = numeric.fit(large, series, **method.keywords(), **options)
        restricted = numeric.fit(small, series, **shared, shift=shift)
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


def _restricted(model: Any, name: str) -> Any:
    """Return the model that `--against` names, which may be `model` without one of its parts."""
    from expansions.models.catalogue import get_model, without_jumps

    if name not in (_NO_JUMPS, _NO_NOISE):
        return get_model(name)
    if (small := (without_jumps if name == _NO_JUMPS else _without_noise)(model)) == model:
        raise InputError(f"--against {name} needs a model with {name.removeprefix('no-')}.")
    return small


def _without_noise(model: Any) -> Any:
    """Return `model` with exact columns, which for one plain rate is just its diffusion."""
    from expansions import StateSpace

    if not isinstance(model, StateSpace) or not any(model.noise):
        return model
    exact = StateSpace(model.diffusion, model.to_dict()["observe"])
    return model.diffusion if _is_plain(exact) else exact


def _is_plain(model: Any) -> bool:
    """Return whether a `StateSpace` only says that its one state is seen exactly."""
    from expansions.symbols import x

    return model.observe == (x,) and not any(model.noise) and column_count(model.diffusion) == 1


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
    holdout: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Fit up to this date, and rank by the log score of the later data."
        ),
    ] = None,
    shortest_regime: ShortestRegime = 12,
    save: Annotated[Path | None, file_option(".json", "Save the best fit as JSON.")] = None,
    as_json: Json = False,
    table: TableFile = None,
    plot: PlotFile = None,
) -> None:
    """Rank models by AIC and BIC or on later data, or find what varies in a series.

    A typed model joins those named with --model. With no names, the catalogue's models of one
    exact rate without jumps are ranked. With --shapes, the shapes of one model are, by default
    Vasicek's. The options on jumps, --observe and --noise belong to the typed model; without one,
    each named model is ranked with and without them. --plot draws the best fit.
    """
    import numeric
    from expansions import get_model

    if shapes and holdout is not None:
        raise InputError("--shapes chooses on all the data, so it takes no --holdout.")
    candidates = _candidates(models, shapes)
    observations = with_data(get_model(candidates[0]), data)[1]
    if all(getattr(get_model(model), "floor", None) is None for model in candidates):
        say_unused(context, "shift", since="no model needs a positive rate")
        shift = 0.0
    options = {**method.keywords(), "shift": shift, "shortest_regime": shortest_regime}
    if holdout is not None:
        is_dated = observations.dates is not None
        options["holdout"] = holdout if is_dated else number(holdout, "Without dates, --holdout")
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
    added = typed.jumps | typed.seen
    has_formulas = typed != ModelOptions(**added)
    if shapes and len(names) + has_formulas > 1:
        raise InputError("--shapes takes one model.")
    if shapes:
        return [replace(typed, model=None if has_formulas else (*names, "vasicek")[0]).build()]
    if added and not has_formulas:
        if not names:
            what = "jumps" if typed.jumps else "columns"
            raise InputError(f"Name the models that get these {what}, as in --model vasicek,cir.")
        changed = [replace(typed, model=name).build() for name in names]
        # A model whose states outnumber the columns of --observe has no fit without that option.
        plain = [n for n in names if column_count(get_model(n)) == column_count(changed[0])]
        return [*plain, *(model for model in changed if typed.jumps or not _is_plain(model))]
    if not (names or typed.state or typed.model_file):
        # A fit with jumps takes as long as all the others together, so it must be asked for.
        names = [n for n in model_names() if n not in SYNONYMS and not get_model(n).jumps]
    return [*names, *([typed.build()] if has_formulas else [])]
