"""`ratefit derive`, `verify` and `models`: the symbolic layer."""

import re
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from numeric.cli.console import Json, option, print_json
from numeric.cli.groups import option_groups
from numeric.cli.model_options import ModelOptions, items
from numeric.errors import InputError

if TYPE_CHECKING:
    from expansions import Diffusion, VectorDiffusion

commands = typer.Typer()

#: The formats that the suffix of --output allows. The first is the default.
_FORMATS = {
    ".txt": ["text"],
    ".tex": ["latex", "latex-document"],
    ".json": ["json"],
    ".py": ["python"],
    ".c": ["c"],
    ".R": ["r"],
    ".m": ["matlab"],
}
Order = Annotated[int, typer.Option(metavar="K", help="Keep the coefficients C^(-1) to C^(K).")]
Undefined = Annotated[
    list[str] | None,
    option("NAME,...", 'Functions with no formula, such as theta in "k*(theta(t) - x)".'),
]


@commands.command("derive")
@option_groups
def derive(
    model: ModelOptions,
    order: Order = 2,
    undefined: Undefined = None,
    format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="text, latex, latex-document or json, or the log density as code: python, c, r "
            "or matlab. By default text, or what the name of --output says.",
        ),
    ] = None,
    compact: Annotated[
        bool | None,
        typer.Option(
            "--compact/--explicit",
            help="Give every part a short name, or write all in the model's own parameters. By "
            "default only the long parts are named.",
            show_default=False,
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write to this file instead of printing.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Derive the coefficients of the density expansion.

    With no model it derives them for undefined functions α(t), β(t), σ(t).
    """
    from expansions import expand
    from numeric.output.files import write_atomically

    chosen = _format(format, as_json, output)
    text = expand(_build(model, undefined), order).render(chosen, compact=compact)
    if output is not None:
        write_atomically(output, text + "\n")
    if output is None or as_json:
        print(text)


def _format(format: str | None, as_json: bool, output: Path | None) -> str:
    """Return the one format that the options ask for."""
    asked = [name.lower() for name in (format, "json" if as_json else None) if name is not None]
    suffix = "" if output is None else output.suffix
    allowed = next((f for known, f in _FORMATS.items() if known.lower() == suffix.lower()), None)
    if suffix and not (allowed or asked):
        raise InputError(
            f"--output ends in {suffix}, which is no known format. Use one of "
            f"{', '.join(_FORMATS)}, or give --format."
        )
    if allowed and not set(asked) & set(allowed):
        asked.append(allowed[0])
    if len(set(asked)) > 1:
        raise InputError(f"The options ask for {' and '.join(dict.fromkeys(asked))}. Choose one.")
    return asked[0] if asked else "text"


@commands.command("verify")
@option_groups
def verify(
    model: ModelOptions,
    order: Annotated[
        int | None,
        option(
            "K",
            "Prove C^(-1) to C^(K). By default the highest --coefficient, or else 4 (2 with "
            "jumps) or a large model's highest.",
        ),
    ] = None,
    coefficient: Annotated[
        list[str] | None,
        option("K=FORMULA", "Check your own C^(K), in the names that `derive` prints. Repeatable."),
    ] = None,
    undefined: Undefined = None,
    as_json: Json = False,
) -> None:
    """Prove the coefficients by Kolmogorov's equations, or check your own.

    With no model it proves them for undefined functions α(t), β(t), σ(t).
    """
    from expansions import VectorDiffusion, expand
    from expansions.choi.vector.recursion import max_order
    from expansions.jumps.orders import highest_order

    built, candidates = _build(model, undefined), _candidates(coefficient or [])
    if order is None and candidates:
        order = max(0, *candidates)
    elif order is None and built.jumps:
        order = min(2, highest_order(built))
    elif order is None:
        order = min(4, max_order(built.dimension)) if isinstance(built, VectorDiffusion) else 4
    expansion = expand(built, order)
    report = expansion.verify(candidates or None)
    if as_json:
        print_json(
            {"format_version": 1, "model": expansion.model.to_dict(), "order": order}
            | {"undefined": expansion.model.undefined}
            | report.to_dict()
        )
    else:
        print(f"{expansion.model.equation}\n\n{report.summary()}")
    raise typer.Exit(0 if report.ok else 1)


def _candidates(given: list[str]) -> dict[int, str]:
    """Return the formulas of --coefficient by their orders."""
    found: dict[int, str] = {}
    for text in given:
        if not (match := re.fullmatch(r"\s*(-?[0-9]{1,6})\s*=(.*)", text, re.DOTALL)):
            raise InputError(f"--coefficient takes K=FORMULA, as in 1=a/2, not {text[:40]!r}.")
        if (k := int(match[1])) in found:
            raise InputError(f"--coefficient gives C^({k}) twice.")
        found[k] = match[2]
    return found


def _build(options: ModelOptions, undefined: list[str] | None) -> "Diffusion | VectorDiffusion":
    """Build the model, and refuse a declared function that it does not use."""
    from expansions.formulas.inputs import function_names

    declared = function_names(items(undefined))
    model = options.build(generic=True, undefined=declared)
    if unused := [name for name in declared if name not in model.undefined]:
        raise InputError(
            f"--undefined declares {unused[0]}, but the model does not use it. Write "
            f"{unused[0]}(t) in a formula, or leave the name out."
        )
    return model


@commands.command("models")
def models(as_json: Json = False) -> None:
    """List the named models with their equations."""
    from expansions import StateSpace
    from expansions.models.catalogue import ENTRIES, STATE_SPACE_ENTRIES, get_model
    from expansions.models.vector_catalogue import VECTOR_ENTRIES
    from numeric.pricing.models.catalogue import NAMED, named_model
    from numeric.processes.observation import observed_process
    from numeric.transitions.registry import has_exact_law

    def row(name: str, description: str) -> dict[str, Any]:
        model = get_model(name)
        return model.to_dict() | {
            "description": description,
            "equation": model.equation,
            "parameters": model.parameters,
            "exact_law": (
                observed_process(model).is_linear_gaussian
                if isinstance(model, StateSpace)
                else has_exact_law(model)
            ),
        }

    kinds: dict[str, Any] = {
        "models": ENTRIES,
        "vector_models": VECTOR_ENTRIES,
        "state_space_models": STATE_SPACE_ENTRIES,
    }
    listed = {
        kind: [row(name, entry[0]) for name, entry in entries.items()]
        for kind, entries in kinds.items()
    }
    listed["curve_models"] = [
        {
            "name": name,
            "description": f"{entry.title}, with today's curve",
            "equation": f"r = {entry.rate};  {named_model(name).equation}",
            "parameters": [*named_model(name).parameters, *filter(None, [entry.x0])],
        }
        for name, entry in NAMED.items()
    ]
    if as_json:
        print_json({"format_version": 1, **listed})
        return
    for one in chain(*listed.values()):
        heading = one["description"] + " (exact law)" * one.get("exact_law", False)
        lines = [heading, *one["equation"].split(";  ")]
        print(f"{one['name']:<21}" + f"\n{'':<21}".join(lines))
