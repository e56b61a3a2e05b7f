"""What all pictures share: the look, the heading, plain text and the file."""

import io
import os
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from numeric.errors import InputError
from numeric.output.files import PathLike, write_atomically
from numeric.output.report import Report
from numeric.output.tables import show

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED = "#0072B2", "#D55E00"
INK, GREY = "#222222", "#9A9A9A"
STYLE: Any = {
    "font.size": 9,
    "text.usetex": False,
    "text.parse_math": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.formatter.useoffset": False,
    "grid.color": "#EBEBEB",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
}
_DPI = 130
_LINE = 0.17  # The height of a line of the heading, in inches.


class Picture(Figure):
    """A figure that a notebook shows once, whether or not pyplot was ever imported."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", 100)


def new_picture(
    report: Report,
    title: str,
    height: float,
    *,
    lines: Iterable[str] = (),
    width: float = 9.0,
) -> Figure:
    """Return an empty figure, `height` inches below a heading that names the warnings."""
    names = ", ".join(dict.fromkeys(type(warning).__name__ for warning in report.warnings))
    rows = [
        *((part, 11, INK) for part in _wrapped(title, width * 11)),
        *((part, 8.5, "#555555") for line in lines for part in _wrapped(line, width * 14.5)),
        *((part, 8.5, RED) for part in _wrapped(names and f"See the summary: {names}", width * 14)),
    ]
    total = height + _LINE * (len(rows) + 1)
    figure = Picture((width, total), layout="constrained")
    figure.set_layout_engine("constrained", rect=(0.005, 0, 0.985, height / total))
    for i, (row, size, colour) in enumerate(rows):
        place = 1 - _LINE * (i + 1.2 + 0.15 * (size < 11)) / total
        figure.text(0.1 / width, place, text(row), size=size, color=colour)
    return figure


def text(value: Any, longest: int | None = None) -> str:
    """Escape `value` for matplotlib, which would read text between two $ signs as TeX."""
    shown = show(value)
    if longest is not None and len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    return shown.replace("$", r"\$")


def legend_above(axes: Axes, rows: int = 1) -> None:
    """Add a legend in so many `rows` at the top right, clear of the data."""
    count = len(axes.get_legend_handles_labels()[0])
    if count:
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=-(-count // rows), borderaxespad=0
        )


def grid_of(figure: Figure, count: int, columns: int, **shared: Any) -> list[Axes]:
    """Add `count` panels to `figure`, in rows of `columns`."""
    panels = list(figure.subplots(rows_for(count, columns), columns, squeeze=False, **shared).flat)
    for spare in range(count, len(panels)):
        panels[spare].remove()
        panels[spare - columns].tick_params(labelbottom=True)
    return panels[:count]


def rows_for(count: int, columns: int) -> int:
    """Return the number of rows that `grid_of` makes."""
    return -(-count // columns)


def format_of(path: PathLike) -> str:
    """Return the format that a file's name asks for."""
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else None
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"The name of a picture must end in .png, .svg or .pdf, not {path!s:.80}.")
    return suffix[1:]


def save(figure: Figure, path: PathLike) -> None:
    """Write the figure, or leave the file as it was."""
    write_atomically(path, _rendered(figure, format_of(path), _DPI))


def _rendered(figure: Figure, form: str, dpi: int) -> bytes:
    stream = io.BytesIO()
    with rc_context(STYLE):  # Ticks take their look only when they are drawn.
        figure.savefig(stream, format=form, dpi=dpi)
    return stream.getvalue()


def _wrapped(line: str, width: float) -> list[str]:
    return textwrap.wrap(show(line), int(width), max_lines=2, placeholder=" …")
