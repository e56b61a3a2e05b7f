"""The options with which every command takes its data."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from numeric.cli.console import option
from numeric.errors import InputError

if TYPE_CHECKING:
    from numeric.data import RatePanel, RateSeries

# The options for reading a file, which curves and quotes take too.
Sheet = Annotated[str | None, option("NAME", "The sheet of a workbook.")]
DateFormat = Annotated[
    str | None, option("FORMAT", "How dates are written, such as %d/%m/%Y, or excel.")
]
Decimal = Annotated[str | None, option(".|,", "The decimal mark, where it is unclear.")]
Missing = Annotated[
    list[str] | None, option("MARK", "A further mark for a missing value. May be repeated.")
]
Encoding = Annotated[str | None, option("NAME", "The code page, such as cp1251.")]


@dataclass(frozen=True)
class DataOptions:
    """A file or an example, and how to read it. Commands take it through `option_groups`."""

    file: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE",
            help="A CSV, text, Excel, Parquet or Stata file; - for standard input.",
            show_default=False,
        ),
    ] = None
    example: Annotated[
        str | None,
        option("NAME", "Example data in place of FILE: tbill, treasury10y, bill-and-bond."),
    ] = None
    column: Annotated[
        list[str] | None,
        option("NAME", "A column, by any heading or code. For a panel, repeat it or use *."),
    ] = None
    start: Annotated[str | None, option("DATE", "First date to use: 1963, 1963-07, ...")] = None
    end: Annotated[str | None, option("DATE", "Last date to use; 1998 means all of 1998.")] = None
    percent: Annotated[bool, typer.Option("--percent", help="Divide the values by 100.")] = False
    dt: Annotated[
        str | None, option("YEARS", "Equal steps, such as 1/12. Needed where there are no dates.")
    ] = None
    origin: Annotated[
        str | None, option("DATE", "The date at t = 0, if not that of the first observation.")
    ] = None
    resample: Annotated[
        str | None, option("weekly|monthly", "Use the last observation of each period.")
    ] = None
    sheet: Sheet = None
    time_column: Annotated[
        str | None, option("NAME", "The column of dates, or of times in years.")
    ] = None
    date_format: DateFormat = None
    decimal: Decimal = None
    missing: Missing = None
    encoding: Encoding = None

    @property
    def given(self) -> bool:
        """Whether any data was named, for commands that can do without."""
        return self.file is not None or self.example is not None

    def series(self) -> "RateSeries":
        """Return the one rate that the options select."""
        from numeric.data import read_rates

        if len(self.column or []) > 1:
            raise InputError("This command takes one --column.")
        return read_rates(self.path(), self.column[0] if self.column else None, **self.keywords())

    def panel(self, keep_gaps: bool = False) -> "RatePanel":
        """Return the rates that the options select: every column, unless some are named."""
        from numeric.data import read_panel

        return read_panel(self.path(), self.column or None, keep_gaps=keep_gaps, **self.keywords())

    def path(self) -> Any:
        """Return the file to read."""
        from numeric.data.example_files import example_source

        if self.file is not None and self.example is not None:
            raise InputError(
                f"Give either a FILE or --example: {self.file!r:.60} counts as a FILE."
            )
        if not self.given:
            raise InputError(
                "Give either a FILE of rates or --example tbill|treasury10y|bill-and-bond."
            )
        return self.file if self.example is None else example_source(self.example)

    def keywords(self) -> dict[str, Any]:
        """Return the options given, as keyword arguments of the readers."""
        names = {field.name for field in fields(self)} - {"file", "example", "column"}
        return {name: value for name in names if (value := getattr(self, name)) is not None}
