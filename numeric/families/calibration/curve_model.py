"""Any model's values of the quoted options, as a function of its parameters."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from expansions.errors import ModelError
from numeric.errors import RatefitWarning
from numeric.families.calibration.market import Market
from numeric.families.calibration.objective import Pricer
from numeric.pricing.engines.base import accuracy_warnings
from numeric.pricing.engines.choice import engine_of
from numeric.pricing.engines.jamshidian import values_of
from numeric.pricing.models.catalogue import NAMED, named_model
from numeric.pricing.models.formula_basis import FormulaBasis
from numeric.pricing.on_curve import CurveModel, formula_basis

#: The relative step of a forward difference: for exact values, and for the pricing equation's.
_NUDGES = {"exact": 1e-6, "pde": 1e-4}
#: A parameter nearer 0 than this is nudged as if it had this size.
_SMALL = 1e-2


@dataclass(frozen=True, eq=False)
class ModelPricer(Pricer):
    """The options of `market` under the model of `basis`, whose own values are only a start.

    A model of the catalogue has its `name` there, which may make today's state a parameter too.
    """

    basis: FormulaBasis
    name: str | None = None
    _known: dict[bytes, np.ndarray] = field(default_factory=dict, init=False)

    @classmethod
    def named(cls, market: Market, stepwise: bool, name: str) -> "ModelPricer":
        """Return the pricer of a model of the catalogue."""
        breaks = tuple(market.fitted.steps.tolist()) if stepwise else None
        model, entry = named_model(name, breaks), NAMED[name]
        values = dict.fromkeys(model.parameters, 0.01)
        basis = formula_basis(
            model, values, market.curve, entry.rate, 0.01 if entry.x0 else 0, None, "decimal"
        )
        return cls(market, stepwise, basis, name)

    @property
    def title(self) -> str:
        return NAMED[self.name].title if self.name else replace(self.basis, name="").title() + ","

    @cached_property
    def names(self) -> list[str]:
        return [*self.basis.params, *filter(None, [self.name and NAMED[self.name].x0])]

    def basis_at(self, theta: np.ndarray) -> FormulaBasis:
        """Return the model at these values of `names`."""
        basis, count = self.basis, len(self.basis.start.theta)
        start = replace(basis.start, theta=theta[:count])
        if len(theta) > len(basis.params):
            start = replace(start, r0=np.array(theta[-1]))
        values = dict(zip(basis.values, theta[count:].tolist(), strict=False))
        return replace(basis, measure=replace(basis.measure, start=start), values=values)

    def values_at(self, params: np.ndarray) -> np.ndarray:
        if (known := self._known.get(params.tobytes())) is None:
            return self.time_values(params, np.zeros(len(params), bool))[0]
        return known

    def time_values(self, theta: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes, options = np.zeros((len(theta), len(self.market.vols))), self.market.options
        try:
            engine = engine_of(here := self.basis_at(theta).dynamics)
            nudges = np.diag(_NUDGES[engine.method] * np.maximum(abs(theta), _SMALL))[free]
            moved = [self.basis_at(theta + nudge).dynamics for nudge in nudges]
            if here.term_structure:  # The slopes in the exposures are exact, which is quicker.
                structures = [dynamics.term_structure for dynamics in (here, *moved)]
                own, *nudged = (
                    s.exposures(options.times[:, :1], options.times) for s in structures if s
                )
                each, effects = values_of(options, own)
                values = options.total(each)
                changes = [options.total(np.einsum("ijk,ijk->i", effects, e - own)) for e in nudged]
            else:
                values = engine.time_values(options).values
                others = (engine_of(one).like(engine).time_values(options) for one in moved)
                changes = [other.values - values for other in others]
        except ModelError:
            return np.full(slopes.shape[1], np.nan), slopes
        self._known[theta.tobytes()] = values
        slopes[free] = np.reshape(changes, (-1, len(values))) / nudges.sum(axis=1)[:, None]
        return values, slopes

    def require_values(self, theta: np.ndarray) -> list[RatefitWarning]:
        """Raise the reason why the model has no prices at `theta`, or warn if they are inexact."""
        with np.errstate(all="ignore"):
            engine = engine_of(self.basis_at(theta).dynamics)
            if engine.method == "exact" and theta.tobytes() in self._known:
                return []
            return accuracy_warnings(engine.time_values(self.market.options).errors)

    def model(self, params: np.ndarray, warnings: list[RatefitWarning], title: str) -> CurveModel:
        basis = self.basis_at(params)
        return CurveModel(
            replace(basis, measure=replace(basis.measure, warnings=warnings), name=title)
        )

    def fields(self) -> dict[str, Any]:
        if self.name:
            return {"model": self.name}
        basis = self.basis
        own = {"rate": basis.rate.text, "state": np.ravel(basis.start.rate()), "t0": basis.start.t0}
        units = "decimal" if basis.measure.scale == 1 else "percent"
        return {"model": basis.start.process.model.to_dict(), **own, "model_units": units}
