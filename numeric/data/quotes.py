"""Quotes of swaptions or caps in a file or a DataFrame: a list, or a grid of expiries by tenors."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from numeric.data.files.columns import Column, find_column, is_place, listed
from numeric.data.files.frames import frame_grid
from numeric.data.files.grid import Cell, CellGrid
from numeric.data.files.source import is_file
from numeric.data.files.table import Hints
from numeric.data.files.terms import PAIR, TermTable, term_table
from numeric.data.maturities import PER_YEAR, check_unit, is_bare, length_in, unit_in, words_of
from numeric.data.numbers import is_number, tidy
from numeric.data.read import open_table
from numeric.data.rows import Rows
from numeric.data.series import Record
from numeric.data.yield_columns import named_lengths
from numeric.errors import DataError, InputError

#: The words that head each column of a list. The first pattern that is found decides.
_ROLES = {
    "weight": r"weight(?!ed)|gewicht",
    "vol": r"vol(?!ume)|\biv\b|^sigma$",
    "strike": r"strike|^k$|exercise (rate|price)|fixed rate|basispreis",
    "price": r"price|premi|preis|prix|\bn?pv\b",
    "expiry": r"expir|\bexp(?!o)|option(?! (type|id))|\bopt\b|exercise|verfall",
    "tenor": r"tenor|\bswap(?!tion| ?rate)|underlying|\btail\b|length",
    "maturity": r"matur|\bterm\b|laufzeit|^caps?$",
}
_LENGTHS = ("expiry", "tenor", "maturity")
#: A column with such a heading changes what the quotes mean, so it is never passed over.
_MODIFIER = re.compile(
    r"moneyness|offset|spread|shift(?!ed)|displacement|delta|relative|from atm|strike.*\bbps?\b"
)
_VOL_KINDS = {"black": r"black|log.?n|\bln\b", "normal": r"(?<!log)(?<!log.)norm|bachelier|\bnvol"}
#: For each word that names an option's side, the weights of the right to pay and to receive.
_SIDES = {
    "swaption": {"payer": (1, 0), "receiver": (0, 1), "straddle": (1, 1)},
    "cap": {"cap": (1, 0), "floor": (0, 1), "straddle": (1, 1)},
}
_OPTION_WORD = re.compile(r"pay(er)?|rec(eiver)?|straddle|swaption|(cap|floor)(let)?|call|put")
_SHAPES = (
    "Quotes are a list with the columns expiry, tenor and vol, or maturity and vol for caps, and "
    "perhaps strike and weight. Or they are a grid with a row for each expiry and a column for "
    "each tenor"
)
#: A full cube of swaptions by expiry, tenor and strike has about a quarter as many quotes.
_MAX_QUOTES = 20_000


@dataclass(frozen=True)
class QuoteChoice:
    """What the user says of the quotes: their kind, their columns and their labels' units."""

    quote: str
    #: The heading of the column for each role that the user named, such as "vol" or "expiry".
    columns: Mapping[str, str] = field(default_factory=dict)
    maturity_units: str | None = None
    has_strike_units: bool = False

    @property
    def role(self) -> str:
        """The role of the column that holds the quotes."""
        return "price" if self.quote == "price" else "vol"


@dataclass(frozen=True)
class Quotes:
    """Quotes as they were written, with an entry for each in every array."""

    #: The expiry and the tenor of swaptions, or the maturity of caps, in years. In a list of
    #: both instruments, the terms of the other are NaN.
    lengths: dict[str, np.ndarray]
    #: NaN stands for the money.
    strikes: np.ndarray
    values: np.ndarray
    #: The text of the values and of the strikes, which may show % signs.
    value_cells: Iterable[str]
    strike_cells: Iterable[str]
    record: Record
    #: For prices, the weights of the right to pay the fixed rate and of the right to receive it.
    sides: np.ndarray | tuple[int, int] = (1, 0)
    weights: np.ndarray | float = 1.0


def check_count(count: int) -> None:
    """Refuse too many quotes, before the time is spent to read them."""
    if count > _MAX_QUOTES:
        raise DataError(
            f"There are about {count:,} quotes, and the limit is {_MAX_QUOTES:,}. Keep those of "
            "one day that are like the options you will price."
        )


def read_quotes(source: Any, hints: Hints, choice: QuoteChoice) -> Quotes:
    """Return the quotes in a file, a DataFrame or a dict of columns. Empty cells are left out."""
    check_unit(choice.maturity_units)
    if unknown := set(choice.columns) - {*_LENGTHS, "strike", "weight", choice.role}:
        roles = ", ".join([*_LENGTHS, "strike", "weight", choice.role])
        raise InputError(f"`columns` names the columns {roles}, not {unknown.pop()!r:.40}.")
    hints = replace(hints, missing=[*hints.marks, "atm", "atmf"])
    find = partial(_quote_table, choice)
    table = open_table(source, hints, None, find) if is_file(source) else _of(source, hints, choice)
    assert isinstance(table, TermTable)
    check_count(len(table.body))
    across = [c for c in table.numeric if is_number(c.name) or any(map(length_in, c.headings))]
    is_list = any(_role(column) == choice.role for column in table.others)
    of_caps = is_list and "maturity" in map(_role, table.others)  # As with "vol 3M" and "vol 6M".
    if choice.role not in choice.columns and len(across) > is_list and not of_caps:
        return _grid(table, across, choice)
    return _list(table, choice)


class _TableOfBoth(TermTable):
    """A list of both swaptions and caps, in which no one column labels every row."""

    def __init__(self, table: TermTable, places: list[int]) -> None:
        self._label_places = places
        super().__init__(table.grid, table.layout, table.hints, table.record, None)

    def _labels(self) -> np.ndarray:
        labels, *others = self.grid.columns(self._label_places)
        for cells in others:
            labels = np.where(_are_empty(self.grid, labels), cells, labels)
        return labels


def _quote_table(
    choice: QuoteChoice, grid: CellGrid, hints: Hints, record: Record, wanted: Any = None
) -> TermTable | None:
    """Return the table of quotes in `grid`, if it has numbers."""
    # Notes around a table may double its rows. A longer sheet is refused before it is parsed.
    if (rows := len(grid.columns([0])[0])) > 2 * _MAX_QUOTES and _has_quote_heading(grid):
        check_count(rows - 1)
    if (both := _heading_of_both(grid, choice)) is None:
        return term_table(grid, hints, record)
    grid.first_data_row = both[0] + 1
    table = term_table(grid, hints, record)
    return table and _TableOfBoth(table, both[1])


def _heading_of_both(grid: CellGrid, choice: QuoteChoice) -> tuple[int, list[int]] | None:
    """Return the heading's row and the columns of the terms, if caps stand among swaptions."""
    named = {tidy(str(heading)): role for role, heading in choice.columns.items()}
    for row in np.flatnonzero((grid.kinds == Cell.TEXT).sum(axis=1) > 2).tolist():
        roles = [named.get(tidy(cell)) or _role_named(cell) for cell in grid.head[row]]
        if "expiry" in roles and "tenor" in roles:
            (expiries,) = grid.columns([roles.index("expiry")])
            no_expiry = _are_empty(grid, expiries[row + 1 :]).any()
            has_caps = "maturity" in roles or _say_cap(grid.head[row + 1 :].ravel()).any()
            places = [place for place, role in enumerate(roles) if role in _LENGTHS]
            return (row, places) if no_expiry and has_caps else None
    return None


def _say_cap(cells: np.ndarray) -> np.ndarray:
    return np.array([tidy(cell) in ("cap", "floor") for cell in cells], bool)


def _has_quote_heading(grid: CellGrid) -> bool:
    """Return whether a heading names a term, so that `grid` is not another sheet of a workbook."""
    return any(_role_named(cell) in _LENGTHS for cell in grid.head[grid.kinds == Cell.TEXT])


def _are_empty(grid: CellGrid, cells: np.ndarray) -> np.ndarray:
    return np.array([grid.kind(cell.strip()) <= Cell.MARK for cell in cells], bool)


def _of(source: Any, hints: Hints, choice: QuoteChoice) -> TermTable:
    """Return a DataFrame as a table. Its index is the first column, unless it only counts rows."""
    if hints.sheet is not None or hints.encoding is not None:
        raise InputError("`sheet` and `encoding` are for a file of quotes.")
    try:
        frame = source if isinstance(source, pd.DataFrame) else pd.DataFrame(source)
    except (TypeError, ValueError):
        raise InputError(f"`quotes` must be a DataFrame or a file. {_SHAPES}.") from None
    check_count(len(frame))
    index, label = frame.index, frame.columns.name
    counts = isinstance(index, pd.RangeIndex) and index.start == 0
    labelled = any(_role_named(str(name)) in _LENGTHS for name in frame.columns)
    if any(index.names) or not (counts or labelled):
        frame = frame.rename_axis([name or "" for name in index.names])
        frame = frame.reset_index(allow_duplicates=True)
    grid = frame_grid(frame)
    grid.marks = hints.marks
    if frame.empty or not (table := _quote_table(choice, grid, hints, Record("the quotes"))):
        raise DataError(f"No quote was found. {_SHAPES}.")
    table.titles = (str(label),) * (label is not None)
    return table


def _role(column: Column) -> str | None:
    return _role_named(column.name)


@lru_cache(maxsize=256)
def _role_named(heading: str) -> str | None:
    text = words_of(heading)
    role = next((role for role, words in _ROLES.items() if re.search(words, text)), None)
    if role in _LENGTHS and re.search(r"\bcap", text):  # A "cap tenor" is the cap's maturity.
        return "maturity"
    return None if _MODIFIER.search(text) else role


def _list(table: TermTable, choice: QuoteChoice) -> Quotes:
    """Return the quotes of a table that has a row for each."""
    roles = _roles(table, choice)
    figures = [roles[role] for role in (choice.role, "strike") if role in roles]
    rows, record = _finite_rows(table, figures)
    if not (used := ~np.isnan(rows.values[:, 0])).any():
        raise DataError(f"No quote was found. {_SHAPES}.")
    unit = choice.maturity_units
    if "pair" in roles:
        lengths = dict(zip(_LENGTHS, table.pairs(roles["pair"], unit, used), strict=False))
    else:
        lengths = _lengths(table, roles, unit, used)
    strikes = rows.values[used, 1] if "strike" in roles else np.full(used.sum(), np.nan)
    rest = _other_cells(table, [*roles.values()], used)
    sides = _sides(rest, ~np.isnan(lengths.get("maturity", np.full(len(strikes), np.nan))), choice)
    _check_kind(roles[choice.role], rest, choice)
    _check_repeats(table.body[used], [*lengths.values(), strikes], rest, table)
    if not choice.columns:
        _refuse_modifiers(rest)
        unknown = [c for c in table.numeric if c in rest and not _role(c)]
        if unknown and "strike" not in roles:
            record.warn(
                "columns-left-out",
                f"The quotes are taken to be at the money, and {listed(unknown)} left out. Name "
                'any strikes as in `column="strike=NAME"`, or else the quotes with `column`.',
            )
    cells = [table.cells(column)[used] for column in figures]
    weights = _weights(table, roles["weight"], used) if "weight" in roles else 1.0
    return Quotes(
        lengths,
        strikes,
        rows.values[used, 0],
        cells[0],
        np.ravel(cells[1:]),
        record,
        sides,
        weights,
    )


def _lengths(
    table: TermTable, roles: dict[str, Column], unit: str | None, used: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the terms of the `used` rows, of which some may be caps among swaptions.

    Such a cap has no expiry. Its length is in the column of maturities, or, if there is none and
    its row says cap or floor, in that of tenors.
    """
    if not (isinstance(table, _TableOfBoth) and "expiry" in roles):
        return {r: table.years(roles[r], unit, used) for r in _LENGTHS if r in roles}
    empty = {r: _are_empty(table.grid, table.cells(roles[r])) for r in _LENGTHS if r in roles}
    if "maturity" in roles:
        caps = empty["expiry"] & empty["tenor"] & ~empty["maturity"]
    else:
        caps = empty["expiry"] & np.any([_say_cap(table.cells(c)) for c in table.others], axis=0)
        roles = roles | {"maturity": roles["tenor"]}
    lengths = {role: np.full(len(used), np.nan) for role in _LENGTHS}
    for role, column in lengths.items():
        if (rows := used & (caps if role == "maturity" else ~caps)).any():
            column[rows] = table.years(roles[role], unit, rows)
    return {role: column[used] for role, column in lengths.items()}


def _weights(table: TermTable, column: Column, used: np.ndarray) -> np.ndarray:
    weights = table.rows([column])[0].values[used, 0]
    if (wrong := ~(np.isfinite(weights) & (weights >= 0))).any():
        where = table.grid.where(table.body[used][wrong][0])
        raise DataError(f"The weight at {where} must be a number, and 0 or more.")
    return weights


def _finite_rows(table: TermTable, columns: list[Column]) -> tuple[Rows, Record]:
    """Return the numbers in `columns`. Nines such as 99.99 are quotes here, and not marks."""
    rows, record = table.rows(columns)
    if (infinite := np.isinf(rows.values).any(axis=1)).any():
        raise DataError(f"A quote is infinite at {table.grid.where(table.body[infinite][0])}.")
    return rows, record


def _other_cells(
    table: TermTable, read: list[Column], used: np.ndarray
) -> dict[Column, np.ndarray]:
    """Return the tidied cells of the columns that are not `read`, in the `used` rows."""
    others = (column for column in table.others if column not in read)
    return {c: np.array([tidy(cell) for cell in table.cells(c)[used]]) for c in others}


def _roles(table: TermTable, choice: QuoteChoice) -> dict[str, Column]:
    """Return the column of each role in a list: as the user named it, else by its heading."""
    roles = {role: find_column(table.others, str(name)) for role, name in choice.columns.items()}
    free = [column for column in table.others if column not in roles.values()]
    pairs = [c for c in free if all(PAIR.fullmatch(cell.strip()) for cell in table.cells(c))]
    for role in (choice.role, "strike", "weight", *_LENGTHS):
        found = [column for column in free if _role(column) == role and column not in pairs]
        if role in _LENGTHS:  # A column of expiry dates may stand beside that of the lengths.
            found = [c for c in found if c in table.numeric or table.holds_terms(c)] or found
        elif role == "vol" and len(found) > 1:
            found = [c for c in found if _vol_kind([c.name]) == choice.quote] or found
        if role in roles or (role in _LENGTHS and _is_complete(choice.columns)):
            continue
        if len(found) > 1:
            raise DataError(
                f"Several columns may hold the {role}: {listed(found)}. Name one with "
                f"{_naming(role, found[0].name, choice)}."
            )
        roles |= {role: found[0]} if found else {}
    if pairs and not set(roles) & set(_LENGTHS):
        roles["pair"] = pairs[0]
    elif set(_LENGTHS) <= set(roles) and not isinstance(table, _TableOfBoth):
        del roles["maturity"]  # There is no cap, and the swap's maturity says nothing more.
    unnamed = [c for c in table.numeric if c in free and c not in roles.values() and not _role(c)]
    if len(unnamed) == 1 and not _MODIFIER.search(words_of(unnamed[0].name)):
        roles.setdefault(choice.role, unnamed[0])
    if choice.role not in roles or not ("pair" in roles or _is_complete(roles)):
        priced = choice.role == "vol" and any(_role(column) == "price" for column in free)
        missing = "tenor" if "expiry" in roles else "maturity"
        raise DataError(
            f"{_SHAPES}. These columns are {listed(table.others)}. Name a column as in "
            f"{_naming(missing if choice.role in roles else choice.role, 'NAME', choice)}"
            + ', or give `quote="price"`' * (priced and "vol" not in roles)
            + "."
        )
    return roles


def _is_complete(roles: Mapping[str, Any]) -> bool:
    return set(roles) & set(_LENGTHS) in ({"expiry", "tenor"}, {"maturity"}, set(_LENGTHS))


def _naming(role: str, heading: str, choice: QuoteChoice) -> str:
    """Return the argument that names the column of a role, for a message."""
    return f'`column="{f"{role}=" * (role != choice.role)}{heading}"`'


def _vol_kind(texts: Sequence[str]) -> str | None:
    text = words_of(" ".join(texts))
    kinds = [kind for kind, words in _VOL_KINDS.items() if re.search(words, text)]
    return kinds[0] if len(kinds) == 1 else None


def _check_kind(column: Column, rest: dict[Column, np.ndarray], choice: QuoteChoice) -> None:
    """Refuse quotes whose heading, or a column of words beside them, names another formula."""
    if re.search(r"forward|\bfwd|caplet", words_of(column.name)):
        raise DataError(
            f"{column.name!r:.40} names forward quotes. Give today's prices, or one flat "
            "volatility for each cap."
        )
    for text in (column.name, *(cell for cells in rest.values() for cell in set(cells))):
        if choice.role == "vol" and (kind := _vol_kind([text])) not in (None, choice.quote):
            raise DataError(
                f'{str(text)!r:.40} names {kind} volatilities. Give `quote="{kind}"`, and only '
                "quotes of that kind."
            )


def _sides(rest: dict[Column, np.ndarray], caps: np.ndarray, choice: QuoteChoice) -> Any:
    """Return the `Quotes.sides` that a column of words such as "payer" gives, and remove it.

    A column that only names each row's instrument gives way to one that names its side.
    """
    found = [column for column, cells in rest.items() if any(map(_OPTION_WORD.fullmatch, cells))]
    names = np.where(caps, "cap", "swaption")
    for column in [column for column in found if (rest[column] == names).all()]:
        found.remove(column)
        del rest[column]
    if not found:
        return 1, 0
    rows = zip(rest.pop(found[0]), caps, strict=True)
    return np.array([_side(str(word), is_cap, found[0], choice) for word, is_cap in rows]).T


def _side(word: str, is_cap: bool, column: Column, choice: QuoteChoice) -> tuple[int, int]:
    known, other = (_SIDES["cap"], _SIDES["swaption"])[:: 1 if is_cap else -1]
    word = {"pay": "payer", "rec": "receiver"}.get(word, word)
    foreign = word in (*other, "caplet", "floorlet") or (is_cap and word == "swaption")
    if word not in known and (foreign or choice.role == "price"):
        raise DataError(
            f"{column.name!r:.40} says {word!r:.40}, but with these columns each quote must be "
            f"one of {', '.join(known)}."
        )
    return known.get(word, (1, 0))


def _check_repeats(
    rows: np.ndarray, terms: list[np.ndarray], rest: dict[Column, np.ndarray], table: TermTable
) -> None:
    """Refuse quotes of one option that another column tells apart, such as a date or a currency."""
    seen: dict[tuple[float, ...], int] = {}
    for i, key in enumerate(map(tuple, np.nan_to_num(terms, nan=np.inf).T)):
        first = seen.setdefault(key, i)
        for column, cells in rest.items():
            counts = column not in table.numeric and all(map(str.isdecimal, cells[[first, i]]))
            if cells[first] != cells[i] and not (counts or _role(column) in ("vol", "price")):
                raise DataError(
                    f"One option is quoted at {table.grid.where(rows[first])} and at "
                    f"{table.grid.where(rows[i])}, which differ in {column.name!r:.40}. Keep the "
                    "quotes of one market and one day."
                )


def _refuse_modifiers(rest: dict[Column, np.ndarray]) -> None:
    """Refuse a further column that changes what the quotes mean, unless it is all zeros."""
    for column, cells in rest.items():
        idle = all(re.fullmatch(r"[-+0.,]*|atmf?", cell) for cell in cells)
        if _MODIFIER.search(words_of(column.name)) and not idle:
            raise DataError(
                f"The column {column.name!r:.40} may change what the quotes mean. Strikes must be "
                "rates, and a shift is given as `shift`. To leave the column out, name another "
                "with `column`."
            )


def _grid(table: TermTable, across: list[Column], choice: QuoteChoice) -> Quotes:
    """Return the quotes of a table with a row for each expiry and a column for each tenor.

    A grid of caps has a row for each maturity and a column for each strike.
    """
    check_count(len(table.body) * len(across))
    if "weight" in choice.columns or "weight" in map(_role, table.others):
        raise DataError("A grid has no column of weights. Write it as a list, or give `weights`.")
    side = _row_labels(table, across, choice)
    # The label of the columns stands in the corner after that of the rows, or above the columns.
    corner, *after = re.split(r"[\\/|]| x | by | vs ", words_of(" / ".join(side.headings[:-1])))
    above = [h for column in across for h in column.headings[1:-1] if not re.search(r"\d", h)]
    label = words_of(" ".join([*after, *above, *(t for t in table.titles[-1:] if len(t) < 20)]))
    if re.search(r"^ ?(option|(option.?)?expir[a-z]*\W*)$", label) or (
        re.search(r"tenor|swap\b|strike", corner) and not re.search(r"exp|opt|\bcap", corner)
    ):
        raise DataError(
            f"{_SHAPES}. The corner of this grid says {side.name!r:.40}. If its rows are "
            "expiries, write expiry there. If its columns are, transpose it."
        )
    caps = re.search(r"\bcap|floor|^matur", corner) and not re.search("tenor|swap", label)
    if caps and not (choice.has_strike_units and all(is_number(c.name) for c in across)):
        raise DataError(
            f"{_SHAPES}. The corner of this grid says {side.name!r:.40}. If its rows are expiries, "
            "write expiry there. If its columns are the strikes of caps, give `strike_units`."
        )
    # A grid of swaptions may give each row a strike.
    struck = [c for c in table.others if c not in (side, *across) and _role(c) == "strike"]
    struck = [] if caps else struck[:1]
    rows, record = _finite_rows(table, [*across, *struck])
    values, strikes = np.hsplit(rows.values, [len(across)])
    if not (quoted := ~np.isnan(values)).any():
        raise DataError(f"No quote was found. {_SHAPES}.")
    used = quoted.any(axis=1)
    i, j = np.nonzero(quoted[used])
    rest = _other_cells(table, [side, *across, *struck], used)
    _check_kind(across[0], rest, choice)
    if not choice.columns:
        _refuse_modifiers(rest)
    unread = [c for c in table.numeric if c in rest and not is_place(c.name)]
    if unread := [column for column in unread if caps or re.search(r"\d", column.name)]:
        record.warn("columns-left-out", f"These columns are left out: {listed(unread)}.")
    unit, names = choice.maturity_units, [column.name for column in across]
    bare = any(map(is_bare, [*table.cells(side)[used], *([] if caps else names)]))
    # A unit in the corner may be that of the rows, of the columns or of both.
    if unit is None and bare and unit_in(side.name) not in (None, "years"):
        raise DataError(
            f"The corner of this grid says {side.name!r:.40}. Write each expiry and tenor with its "
            "unit, such as 6M or 1Y, or give the unit of all bare numbers as `maturity_units`."
        )
    down = table.years(side, unit, used)
    strikes = strikes[used, 0] if struck else np.full(len(down), np.nan)
    if len(set(zip(down, map(str, strikes), strict=True))) < len(down):
        raise DataError(f"{_SHAPES}. This grid has two rows for one expiry. Keep one grid.")
    cells = np.column_stack([table.cells(column) for column in across])[quoted]
    if caps:
        strikes = np.array([float(tidy(name).replace(",", ".")) for name in names])
        return Quotes({"maturity": down[i]}, strikes[j], values[quoted], cells, names, record)
    tenors = _tenors(table, across, f"{corner} {label}", choice, record)
    written = [cell for column in struck for cell in table.cells(column)]
    lengths = {"expiry": down[i], "tenor": tenors[j]}
    return Quotes(lengths, strikes[i], values[quoted], cells, written, record)


def _row_labels(table: TermTable, across: list[Column], choice: QuoteChoice) -> Column:
    """Return the column that labels the rows of a grid, wherever it stands."""
    if name := choice.columns.get("expiry", choice.columns.get("maturity")):
        return find_column(table.others, name)
    others = [column for column in table.others if column not in across]
    labels = [
        c for c in others if table.holds_terms(c) or (_role(c) in _LENGTHS and c in table.numeric)
    ]
    if {"expiry", "tenor"} <= set(map(_role, labels)):
        raise DataError(f"{_SHAPES}. The columns of this grid are strikes. Write it as a list.")
    labels = [column for column in labels if _role(column) == "expiry"] or labels
    labels = labels or [column for column in others if column.place == table.layout.anchor]
    if not labels or all(is_place(column.name) for column in table.others):
        raise DataError(f"{_SHAPES}. No column of this grid holds expiries.")
    return labels[0]


def _tenors(
    table: TermTable, across: list[Column], label: str, choice: QuoteChoice, record: Record
) -> np.ndarray:
    """Return the tenors that head the columns of a grid, and refuse headings that are strikes."""
    unit = choice.maturity_units
    named = named_lengths([column.headings for column in across], unit)
    bare = {j: column.name for j, column in enumerate(across) if j not in named}
    counts = {j: float(name.replace(",", ".")) for j, name in bare.items() if is_bare(name)}
    stated = bool(unit or named or re.search("tenor|swap", label))
    # No swap is shorter than a quarter or longer than 60 years, or is written with two decimals.
    like_rates = all(re.search(r"[.,]\d\d$", name) for name in bare.values())
    odd = any(not 0.25 <= count <= 60 for count in counts.values()) and unit is None
    at_the_money = any(words_of(column.name) in ("atm", "atmf") for column in table.others)
    doubted = not stated and (like_rates or at_the_money or choice.has_strike_units)
    if len(counts) < len(bare) or 0 in counts.values() or odd or doubted or "strike" in label:
        raise DataError(
            f"The columns of this grid, {listed(across)}, look like strikes. If they are tenors, "
            "write them as 1Y, 5Y, or give `maturity_units`. If the rows are caps, write cap in "
            "the corner. Swaptions by strike must be a list of expiry, tenor, strike and vol."
        )
    if not stated:
        record.warn(
            "columns-taken-as-tenors",
            f"The columns {listed(across)} are taken as tenors in years, and not as strikes. If "
            'that is right, write them as 1Y, 5Y, or give `maturity_units="years"`.',
        )
    years = {j: count / PER_YEAR[unit or "years"] for j, count in counts.items()}
    years |= {j: length.years for j, length in named.items()}
    if len(set(years.values())) < len(years):
        raise DataError(f"{_SHAPES}. This grid has two columns for one tenor. Keep one grid.")
    return np.array([years[j] for j in range(len(across))])
