"""What every result has in common: a summary, tables, JSON and warnings."""

import html
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from numeric.errors import RatefitWarning
from numeric.output import pictures, tables
from numeric.output.files import PathLike, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_WIDTH = 100


class Report(ABC):
    """A result that can be read, exported and shown in a notebook.

    Attributes
    ----------
    warnings : sequence of RatefitWarning
        Every warning about this result, each with what to try.
    """

    warnings: Sequence[RatefitWarning]

    @abstractmethod
    def table(self) -> pd.DataFrame:
        """Return the main table."""

    @abstractmethod
    def title(self) -> str:
        """Return the first line of the summary."""

    @abstractmethod
    def _fields(self) -> dict[str, Any]:
        """Return the content of the JSON document; NumPy and pandas values are converted."""

    def facts(self) -> dict[str, Any]:
        """Return the labelled lines that go above the main table."""
        return {}

    def _shown_table(self) -> pd.DataFrame:
        """Return the main table as the summary shows it."""
        return self.table()

    def _details(self) -> dict[str, pd.DataFrame]:
        """Return the captioned tables that go below the main one."""
        return {}

    def notes(self) -> list[str]:
        """Return the sentences that go below the tables."""
        return []

    def summary(self) -> str:
        """Return the result as text, warnings included."""
        return summary_of(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON values; a number that is not finite becomes ``None``."""
        return plain(
            {"format_version": FORMAT_VERSION, **self._fields(), "warnings": self.warnings}
        )

    def to_latex(self, path: PathLike | None = None) -> str:
        """Return the main table as a LaTeX ``tabular``, also written to `path` if one is given."""
        return _deliver(tables.to_latex(self.table()), path)

    def to_csv(self, path: PathLike | None = None) -> str:
        """Return the main table as CSV, also written to `path` if one is given."""
        return _deliver(tables.to_csv(self.table()), path)

    def plot(self, path: PathLike | None = None, *, kind: str | None = None) -> "Figure":
        """Draw the result. No display is needed.

        Parameters
        ----------
        path : str or Path, optional
            Also write the picture to this .png, .svg or .pdf file.
        kind : str, optional
            Which picture, for a result that has several.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return pictures.backend(self, path, kind)

    def _labelled_facts(self) -> dict[str, Any]:
        """Return the facts with capitalised labels, leaving symbols such as p or dt as they are."""
        return {
            label[0].upper() + label[1:] if label[:3].isalpha() and len(label) > 3 else label: value
            for label, value in self.facts().items()
        }

    def _remarks(self) -> list[str]:
        named = [f"{type(warning).__name__}: {warning}" for warning in self.warnings]
        return [tables.show(remark) for remark in [*self.notes(), *named]]

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        def text(value: Any) -> str:
            return html.escape(tables.show(value))

        facts = "".join(f"<br>{text(k)}: {text(v)}" for k, v in self._labelled_facts().items())
        details = (f"<p>{text(k)}</p>{tables.to_html(v)}" for k, v in self._details().items())
        remarks = (f"<p>{text(remark)}</p>" for remark in self._remarks())
        head = f"<p><b>{text(self.title())}</b>{facts}</p>"
        return "".join([head, tables.to_html(self._shown_table()), *details, *remarks])


def summary_of(report: Report, reword: Callable[[str], str] = str) -> str:
    """Return the summary, with `reword` applied to each note and warning before it is wrapped."""
    facts, details = report._labelled_facts(), report._details()
    width = max(map(len, facts), default=0)
    lines = [f"  {label:<{width}}  {tables.show(value)}" for label, value in facts.items()]
    blocks = [
        "\n".join([tables.show(report.title()), *lines]),
        tables.to_text(report._shown_table()),
        *(f"{tables.show(name)}\n{tables.to_text(table)}" for name, table in details.items()),
        "\n".join(
            textwrap.fill(reword(remark), _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
            for remark in report._remarks()
        ),
    ]
    return "\n\n".join(block for block in blocks if block)


def plain(value: Any) -> Any:
    """Convert `value` to the types of JSON. A DataFrame becomes a list of rows."""
    if isinstance(value, Report):
        return value.to_dict()
    if isinstance(value, RatefitWarning):
        return {"name": type(value).__name__, "code": value.code, "message": str(value)}
    if isinstance(value, pd.DataFrame):
        return plain(value.reset_index(drop=not any(value.index.names)).to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == float and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return tables.show(value)
    if value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def _deliver(text: str, path: PathLike | None) -> str:
    if path is not None:
        write_atomically(path, text)
    return text
