"""The options of commands that start from a saved fit, or from a model with --param."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from numeric.cli.model_options import ModelOptions, Params, named_numbers, number_or_date
from numeric.errors import InputError


@dataclass(frozen=True)
class StartOptions:
    """The options --fit, --param and --t0, for `option_groups` beside `ModelOptions`."""

    fit: Annotated[
        Path | None,
        typer.Option("--fit", metavar="FILE", help="A fit or calibration written by --save."),
    ] = None
    param: Params = None
    t0: Annotated[
        str | None,
        typer.Option(
            "--t0",
            metavar="YEARS|DATE",
            help="The model's time at the start. By default the fit's last observation, else 0.",
        ),
    ] = None

    @property
    def time(self) -> float | str | None:
        """The value of --t0, as a number or as the text of a date."""
        return None if self.t0 is None else number_or_date(self.t0)

    def keywords(self, model: ModelOptions) -> dict[str, Any]:
        """Return the arguments `model`, `params` and `t0`."""
        if (self.fit is not None) == (model.given or self.param is not None):
            raise InputError("Give either --fit FILE, or a model with --param NAME=VALUE.")
        if self.fit is None:
            params = named_numbers(self.param, "--param")
            return {"model": model.build(), "params": params, "t0": self.time}
        from numeric.loading import load_fit

        return {"model": load_fit(self.fit), "params": None, "t0": self.time}
