"""What the expansions of scalar and vector models have in common."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import sympy as sp

from expansions.choi.candidates import check_candidates
from expansions.choi.reference import Reference
from expansions.choi.sheet import Sheet
from expansions.choi.verification import Check, Verification
from expansions.errors import ModelError
from expansions.formulas.inputs import FormulaLike
from expansions.models.values import require_formulas

MAX_DIGITS = 10_000
_LANGUAGES = ("python", "c", "r", "matlab")
_FORMATS = ("text", "latex", "latex-document", "json", *_LANGUAGES)


class BaseExpansion(ABC):
    """The series of one model's log transition density, to one order.

    Where the model was given as SymPy expressions, every result holds the caller's own symbols.
    """

    model: Any
    order: int

    @property
    def definitions(self) -> dict[sp.Expr, sp.Expr]:
        """What the names in a compact coefficient stand for, each in terms of earlier ones."""
        own = self.model.in_callers_symbols
        return {own(name): own(value) for name, value in self._definitions().items()}

    def coefficient(self, k: int, *, compact: bool = False) -> sp.Expr:
        """Return C^(k) as a SymPy expression, in the variables that the class describes.

        Parameters
        ----------
        k : int
            From -1 to the order.
        compact : bool
            Write it in the names of `definitions` instead of the model's parameters and functions.

        Returns
        -------
        SymPy expression
        """
        if k not in range(-1, self.order + 1):
            raise ModelError(f"This expansion has the coefficients -1 to {self.order}, not {k}.")
        return self.model.in_callers_symbols(self._coefficient(k, compact))

    def log_density(self) -> sp.Expr:
        """Return the whole truncated series in the end and the start of a step: x, t, x0 and t0.

        With piecewise coefficients it holds on steps that span no break. A closed form that divides
        by the move loses its digits on a tiny one, so use `lambdify` for numbers.

        Returns
        -------
        SymPy expression
        """
        return self.model.in_callers_symbols(self._log_density())

    def verify(self, coefficients: Mapping[int, FormulaLike] | None = None) -> Verification:
        """Prove the coefficients in exact arithmetic, and check the caller's own against them.

        The series is put into the forward and the backward Kolmogorov equation and, where the
        law is Gaussian, compared with the series of that law. Where a vector model's formulas are
        too long, this is done at a random point modulo a prime, and the report says so.

        Parameters
        ----------
        coefficients : dict, optional
            C^(k) by its order k, as text or as a SymPy expression. It may use the parameters and
            the variables and short names that `render` prints.

        Returns
        -------
        Verification
            ``.ok`` tells whether every check holds. The check of a given coefficient also has
            ``order`` and ``proved`` and, where it fails, ``difference`` and ``residual``.

        Examples
        --------
        >>> from expansions import Diffusion, expand
        >>> report = expand(Diffusion("-a*x", "s")).verify({2: "a^2/6"})
        >>> report.ok, report.checks[-1].difference
        (False, a**2/3)
        """
        given = [] if coefficients is None else check_candidates(self._reference(), coefficients)
        return Verification((*self._proofs(), *given))

    def render(self, format: str = "text", *, compact: bool | None = None) -> str:
        """Write the expansion down, for people or as code.

        Parameters
        ----------
        format : {"text", "latex", "latex-document", "json", "python", "c", "r", "matlab"}
            "latex" is one ``aligned`` block for math mode, and "latex-document" a whole file that
            may run over pages. The last four are standalone files that compute the log density.
        compact : bool, optional
            True gives every part a short name, and False writes all in the model's own parameters
            and functions. By default only the long parts are named.

        Returns
        -------
        str
        """
        if format not in _FORMATS:
            raise ModelError(
                f"The format must be one of {', '.join(_FORMATS)}, not {format!r:.40}."
            )
        if format in _LANGUAGES:
            return self._standalone(format)
        if format == "json":
            model = self._expanded_model()
            head = {"format_version": 1, "model": model.to_dict(), "undefined": model.undefined}
            head |= {"order": self.order, "closed_form": self.closed_form}
            return json.dumps(head | self._document(compact), indent=2)
        sheet = self._sheet(compact)
        return sheet.text() if format == "text" else sheet.latex(format == "latex-document")

    @property
    @abstractmethod
    def closed_form(self) -> bool:
        """Whether every coefficient is a closed form, and none a series or an integral."""

    def _check_numeric(self, digits: int | None) -> None:
        """Refuse a model, an order or a precision that `lambdify` cannot evaluate."""
        require_formulas(self.model)
        self._evaluated_order()
        if digits is not None and digits not in range(1, MAX_DIGITS + 1):
            raise ModelError(f"digits must be a whole number from 1 to {MAX_DIGITS}, not {digits}.")

    def _standalone(self, language: str) -> str:
        """Return a file in this `language` that computes the log density."""
        from expansions.density.standalone import standalone_file

        return standalone_file(self.model, self._evaluated_order(), language)

    def _evaluated_order(self) -> int:
        """Return the order, or refuse one that is too high to evaluate."""
        return self.order

    def _expanded_model(self) -> Any:
        """Return the model in the form that is expanded."""
        return self.model

    @abstractmethod
    def _coefficient(self, k: int, compact: bool) -> sp.Expr: ...
    @abstractmethod
    def _definitions(self) -> dict[sp.Expr, sp.Expr]: ...
    @abstractmethod
    def _log_density(self) -> sp.Expr: ...
    @abstractmethod
    def _proofs(self) -> list[Check]: ...
    @abstractmethod
    def _reference(self) -> Reference: ...
    @abstractmethod
    def _sheet(self, compact: bool | None) -> Sheet: ...
    @abstractmethod
    def _document(self, compact: bool | None) -> dict[str, Any]: ...

    def __reduce__(self) -> tuple:
        """Derive a copy again from the model, since FLINT's polynomials do not pickle."""
        return type(self), (self.model, self.order)

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model!r}, order={self.order})"

    def _repr_latex_(self) -> str:
        return f"$${self.render('latex')}$$"
