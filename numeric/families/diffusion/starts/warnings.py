"""Whether a fitted shape has run off to a limit, or is no more than noise would give."""

from collections.abc import Iterator

import numpy as np

from numeric.errors import IdentificationWarning
from numeric.estimation.estimate import listed
from numeric.families.diffusion.starts.equations import Regressions
from numeric.families.diffusion.starts.features import Part, parts_of
from numeric.families.diffusion.starts.regression import Target
from numeric.processes.problem import Problem

#: A rate is moved by this factor, and a location by a whole span, further out.
_FURTHER = 4.0
#: If that changes the fit by less than this, as a likelihood-ratio statistic, it is at a limit.
_NO_CHANGE = 0.1
#: In noise, the likelihood ratio at the best of all places passes this about one time in twenty.
_BEST_PLACE = 10.0


def shape_warnings(problem: Problem, theta: np.ndarray) -> Iterator[IdentificationWarning]:
    """Yield a warning for each feature that can go much further, or vanish, at little cost."""
    for part in parts_of(Regressions(problem)):
        point, fitted = part.equation.linked(theta), part.equation.fitted(theta)
        for index, direction, limit in _further(part, point, fitted):
            allowed = (problem.space.clip(limit) == limit)[index]
            if allowed and part.screen.distance_to(limit[None], fitted)[0] < _NO_CHANGE:
                yield IdentificationWarning(
                    f"{problem.space.names[index]} runs off {direction}: the fit is as good "
                    "further on, where the formula becomes a simpler one, such as a break or a "
                    "straight line. Fit that simpler formula, or fix this parameter.",
                    "parameter-at-limit",
                )
                break
        else:
            yield from _noise_warning(problem, part, point, fitted)


def _noise_warning(
    problem: Problem, part: Part, point: np.ndarray, fitted: Target
) -> Iterator[IdentificationWarning]:
    """Warn if the feature gains no more than the best of many frequencies or places in noise."""
    feature = part.screen.feature
    if feature.periodic:  # Fisher's test at 5%, on half as many frequencies as there are steps.
        critical = 2 * np.log(problem.steps.size / 2 / 0.05)
    else:
        critical = _BEST_PLACE if any(not one.is_root for one in feature.locations) else 0
    if part.screen.distance_without(point, fitted) < critical:
        names = listed([problem.space.names[i] for i in sorted(feature.indices)])
        yield IdentificationWarning(
            f"The shape that {names} describe may be noise: the best of so many values often "
            "gains as much by chance. Test it against the model without it.",
            "shape-may-be-noise",
        )


def _further(
    part: Part, point: np.ndarray, fitted: Target
) -> Iterator[tuple[int, str, np.ndarray]]:
    """Yield each parameter with a direction, and the point that lies further in that direction."""
    screen = part.screen
    usual = screen.default(point, fitted, 1.0)
    for rate in screen.feature.rates:
        moves = [(_FURTHER, "towards infinity"), (1 / _FURTHER, "towards zero")]
        # At a limit neither move changes the fit, so the one away from the usual size comes first.
        for factor, direction in moves[
            :: 1 if abs(point[rate.index]) > abs(usual[rate.index]) else -1
        ]:
            scaled = point.copy()
            scaled[rate.index] *= factor
            yield rate.index, direction, scaled
            # The change stays in place only if c grows with k: as k in k*t + c, and as a power in
            # c*exp(-k*t).
            scaled = scaled.copy()
            for location in screen.feature.locations:
                value = scaled[location.index]
                with np.errstate(all="ignore"):
                    growth = abs(value) ** (factor - 1) if location.scales_exponential else factor
                    scaled[location.index] = value * growth
            yield rate.index, direction, scaled
    inside = [location for location in screen.feature.locations[:1] if not location.is_root]
    if inside and not 0 < (share := screen.share_of(point, fitted)) < 1:
        moved = screen.relocated(point, fitted, np.array([share + np.sign(share - 0.5)]))[0]
        yield inside[0].index, "beyond the sample", moved
