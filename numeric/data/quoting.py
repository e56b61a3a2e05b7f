"""How a curve is quoted: the convention that the user states, and the kind that headings name."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from numeric.checks import whole_number
from numeric.data.par_yields import zero_rates_from_par
from numeric.data.series import Record
from numeric.errors import DataError, InputError

#: The name of each kind of value. Only the first three can be made into a curve.
KINDS = {
    "zero": "zero rate",
    "par": "par yield",
    "discount": "discount factor",
    "bill": "bank discount rate",
    "forward": "forward rate",
}
#: The words and publishers' codes that name each kind. The first pattern that is found decides, so
#: that a "zero-coupon price" is a discount factor.
_KIND_WORDS = {
    "bill": r"bank discount|discount (basis|yield)|^DTB\d|^TB\dMS$",
    "discount": r"discount(?![ -]?rate)|\bdfs?\b|(?<!last )price",
    "par": r"\bpar\b|^SVENPY\d|\bPY \d|coupon equivalent|RIFLGFC|^D?GS\d|constant maturity",
    "zero": r"zero|spot|^SVENY\d|^ZC\d|\bSR \d",
    "forward": r"forward|\bfwd|^SVEN1?F\d|\bIF \d",
}
#: The headings under which the Federal Reserve, FRED and the Treasury publish par yields.
PAR_HEADING = re.compile(r"RIFLGFC|^D?GS\d|^SVENPY|^[\d.]+ (Mo|Yr)$|constant maturity", re.I)
#: How many times a year interest is added. Simple interest is added once, at maturity.
_COMPOUNDINGS = {
    "continuous": np.inf,
    "annual": 1,
    "semiannual": 2,
    "quarterly": 4,
    "monthly": 12,
    "simple": 0,
}
_COUPONS = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
#: Words that name annual compounding, and the marks of EIOPA's files, which use it.
_ANNUAL = re.compile(r"(?<!semi.)\bannual(ly)?.comp|\bUFR\b|RFR.spot|EIOPA", re.I)


@dataclass(frozen=True)
class Quoting:
    """The user's statement of what a curve's values are. An entry is None if it was not stated."""

    quotes: str | None = None
    frequency: int | None = None
    compounding: str | None = None

    @classmethod
    def of(
        cls, quotes: str | None, frequency: int | None, compounding: str | None, *kinds: str
    ) -> Self:
        """Check the arguments of a function that takes these `kinds` of quotes."""
        if quotes not in (None, *kinds):
            known = f"{', '.join(kinds[:-1])} or {kinds[-1]}"
            raise InputError(f"`quotes` must be {known}, not {quotes!r:.40}.")
        if frequency is not None:
            if whole_number(frequency, "`frequency`") not in _COUPONS:
                raise InputError(f"`frequency` must be 1, 2, 4 or 12, not {frequency}.")
            if quotes != "par":
                raise InputError(
                    '`frequency` counts the coupons a year of `quotes="par"`. For zero rates, '
                    "give `compounding`."
                )
        if compounding is not None:
            if compounding not in list(_COMPOUNDINGS):
                known = ", ".join(_COMPOUNDINGS)
                raise InputError(f"`compounding` must be one of {known}, not {compounding!r:.40}.")
            if quotes not in (None, "zero"):
                raise InputError("`compounding` is for zero rates. Par yields take `frequency`.")
        return cls(quotes, frequency, compounding)

    @property
    def kind(self) -> str:
        """The kind of the values, which are zero rates unless another kind was stated."""
        return self.quotes or "zero"

    @property
    def convention(self) -> str:
        """The coupons or the compounding, in words that follow the name of the kind."""
        if self.kind == "par":
            return f" with {_COUPONS[self.frequency or 2]} coupons"
        return f" with {self.compounding or 'continuous'} compounding" * (self.kind == "zero")

    def zero_rates(self, terms: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return maturities and continuously compounded zero rates, for each row of `rates`.

        `rates` are decimals at the ascending `terms`. Par yields give further maturities.
        """
        if self.kind == "par":
            return zero_rates_from_par(terms, rates, self.frequency or 2)
        if (count := _COMPOUNDINGS[self.compounding or "continuous"]) == np.inf:
            return terms, rates
        period = 1 / count if count else terms
        if (rates * period <= -1).any():
            raise DataError("These rates give a bond price that is not positive. Check the units.")
        return terms, np.log1p(rates * period) / period

    def contradiction(self, headings: Iterable[str]) -> str | None:
        """Return a message if the `headings` of one column name another kind of value."""
        heading, named = kind_named(headings)
        if named in (None, self.kind):
            return None
        advice = f'Give `quotes="{named}"`{", or change the heading" * bool(self.quotes)}.'
        if named in ("bill", "forward"):
            advice = (
                'They cannot be read as `quotes="zero"` or `quotes="par"`. Use other columns, such '
                f"as the {'coupon-equivalent yields' if named == 'bill' else 'spot rates'}."
            )
        return (
            f"The heading {heading!r:.60} names {KINDS[named]}s, not {KINDS[self.kind]}s. {advice}"
        )

    def check_context(self, headings: Sequence[str], record: Record) -> None:
        """Warn if the headings, titles or sheet of a file speak against what was stated."""
        around = [*filter(None, [record.sheet]), *record.titles]
        # A title may describe several kinds, so it counts only if the file names no other.
        named = {kind: text for text in around if (kind := kind_named([text])[1])}
        if len(named) == 1 and self.kind not in named and not kind_named(headings)[1]:
            ((kind, text),) = named.items()
            record.warn(
                "title-names-other-quotes",
                f"{text!r:.60} names {KINDS[kind]}s, but the values are read as "
                f"{KINDS[self.kind]}s. Check `quotes`{' and `sheet`' * bool(record.sheet)}.",
            )
        words = " ".join([*headings, *around])
        if self.kind == "par" and self.frequency is None and re.search("(?i)swap", words):
            record.warn(
                "frequency-not-stated",
                "These swap rates are taken to have half-yearly coupons, but many swaps pay "
                "yearly. State `frequency=1` or `frequency=2`.",
            )
        if self.kind == "zero" and self.compounding is None and _ANNUAL.search(words):
            record.warn(
                "compounding-not-stated",
                "The file suggests annual compounding, but the rates are taken as continuous. "
                'State `compounding="annual"` or `compounding="continuous"`.',
            )

    def best_fits(self, columns: Sequence[Sequence[str]]) -> list[int]:
        """Return the positions of the columns whose headings name this kind, else name none."""
        kinds = [kind_named(headings)[1] for headings in columns]
        for wanted in (self.kind, None):
            if wanted in kinds:
                return [j for j, kind in enumerate(kinds) if kind == wanted]
        return list(range(len(columns)))


def kind_named(headings: Iterable[str]) -> tuple[str, str | None]:
    """Return the first of `headings` that names a kind of value, and that kind; else None."""
    for heading in headings:
        for kind, words in _KIND_WORDS.items():
            if re.search(words, heading.replace("_", " "), re.IGNORECASE):
                return heading, kind
    return "", None
