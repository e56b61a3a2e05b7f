"""The search for what varies in time: each coefficient's trend, seasons, regimes or spline."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from expansions.errors import ModelError
from expansions.formulas.parser import replace_names
from expansions.formulas.shapes import CONSTANT_COUNT
from expansions.models.base import Model
from expansions.models.catalogue import rewritten
from numeric.errors import DataError, EstimationError
from numeric.processes.problem import Problem, build_problem
from numeric.selection.base import E, Fitter, Search, Selection
from numeric.selection.counts import criterion
from numeric.selection.trimming import trimmed, untrimmed

#: For each coefficient, the parameter that its shapes replace, and those shapes.
_SHAPES = {
    "volatility": (
        "sigma",
        ["{0}0*exp({0}1*t)", "exp(fourier({0}))", "regimes({0})", "exp(spline({0}))"],
    ),
    "level": ("beta", ["({0}0 + {0}1*t)", "fourier({0})", "regimes({0})", "spline({0})"]),
}
_UNITS = {"fourier": "yearly harmonic", "regimes": "regime", "spline": "spline knot"}


class Slot(NamedTuple):
    """A parameter that a shape may replace. The `label` names it as a coefficient of its state."""

    coefficient: str
    parameter: str
    label: str

    def shape_in(self, model: Model) -> str:
        """Describe what `model` has in place of the parameter, as in "3 regimes"."""
        if (shape := model.shapes.get(self.parameter)) is None:
            return "constant" if self.parameter in model.parameters else "trend"
        if shape.count == CONSTANT_COUNT[shape.kind]:
            return "constant"
        return f"{shape.count} {_UNITS[shape.kind]}{'s' * (shape.count != 1)}"


class ShapeSearch(Search):
    """Tries each shape in each volatility and then in each level, keeping the best so far.

    The volatility and the level of state i of a vector model are named sigma{i} and beta{i}.
    """

    def __init__(self, problem: Problem) -> None:
        process = problem.process
        self.slots = [
            Slot(coefficient, name, coefficient if name == stem else f"{coefficient} of {state}")
            for coefficient, (stem, _) in _SHAPES.items()
            for i, state in enumerate(["", *process.names * (not process.scalar)])
            if (name := f"{stem}{i or ''}") in problem.model.parameters
        ]

    def applies_to(self, problem: Problem) -> bool:
        return bool(self.slots)

    def run(self, problem: Problem, fitter: Fitter[E]) -> Selection[E]:
        if not self.applies_to(problem):
            raise ModelError(
                "The shapes replace the parameters beta and sigma, or beta1, sigma1 and so on for "
                "the states of a vector model. Name them so."
            )
        found, left_out = [_converged(fitter.select(problem))], {}
        if (ends := trimmed(found[0], fitter)) is not None:
            chosen = self.run(replace(problem, ends=ends), fitter)
            others = [untrimmed(other, fitter) for other in chosen.runners_up]
            return replace(untrimmed(chosen, fitter), runners_up=others)
        for slot in self.slots:
            best = min(found, key=self.criterion).problem.model
            for shape in (text.format(slot.parameter) for text in _SHAPES[slot.coefficient][1]):
                model = rewritten(
                    best, partial(replace_names, names=[slot.parameter], replacement=shape)
                )
                try:
                    shaped = build_problem(
                        model, problem.series, shortest_regime=problem.shortest_regime
                    )
                    # With its ends given, no search of a count trims the moves in its own way.
                    found.append(_converged(fitter.select(replace(shaped, ends=problem.steps.x))))
                except (DataError, EstimationError) as error:
                    left_out[shape] = str(error)
        first, *others = sorted(found, key=self.criterion)
        return replace(first, runners_up=others, left_out=left_out)

    def criterion(self, selection: Selection) -> float:
        """Return the criterion of counts. A level's slope counts twice, as it takes two knots."""
        selection = selection.chosen_on or selection
        problem = selection.problem
        levels = [
            slot.shape_in(problem.model) for slot in self.slots if slot.coefficient == "level"
        ]
        # A shape of the constant count is the plain model again, which must win the tie.
        tie = 1e-4 * len(problem.model.shapes)
        trends = levels.count("trend") * math.log(problem.steps.size)
        return criterion(problem, selection.estimate.loglik) + trends + tie


def _converged(selection: Selection[E]) -> Selection[E]:
    if not selection.estimate.converged:
        raise EstimationError(
            f"A ranking needs estimates, but the fit of {selection.problem.model.equation} did not "
            "converge. Try a simpler model or another method."
        )
    return selection
