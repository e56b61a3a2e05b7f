"""The density of one step as a mixture of normal laws, which is sound however far out it is read.

The state on the grid comes first. On its own scale it is normal, with its drift taken as linear
(Shoji and Ozaki). Between its two ends it follows a Brownian bridge, and given that path the other
states are normal. Their mean and variance are averages along the path. The variance is itself
random, and is taken as lognormal with the right two moments. Jumps add a term for each count.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from math import factorial
from typing import NamedTuple

import sympy as sp

from expansions.codegen.kernel import Kernel
from expansions.codegen.translate import Translator
from expansions.formulas.special import exprel
from expansions.models.jumps import SizeLaw
from expansions.symbols import side, t, t0
from numeric.filters.quadrature.mixture import Law, law_of
from numeric.filters.quadrature.scales import Scale, scales_of
from numeric.processes.process import Process

#: Gauss's two nodes along the step, as shares of its length.
_ALONG = (1 - 1 / sp.sqrt(3)) / 2, (1 + 1 / sp.sqrt(3)) / 2
#: The Gauss-Hermite nodes and weights for the mean of the bridge, as a standard normal value.
_BRIDGE = (
    (-sp.sqrt(3), sp.Rational(1, 6)),
    (0, sp.Rational(2, 3)),
    (sp.sqrt(3), sp.Rational(1, 6)),
)
_EVEN = sp.S.Half, sp.S.Half
#: The last term of a mixture takes the chance of so many higher counts of jumps.
_FURTHER = 5


class _Count(NamedTuple):
    """The number of jumps in a term of the mixture: the `least`, and the `mean`."""

    least: int
    mean: sp.Expr


class _Average(NamedTuple):
    """A formula's mean along the bridge, and its change with one deviation of the bridge's mean."""

    mean: sp.Expr
    change: sp.Expr


class _Size(NamedTuple):
    """What one jump adds to a state by the end of the step."""

    mean: sp.Expr
    variance: _Average
    tails: list[tuple[sp.Expr, sp.Expr]]

    def moments(self) -> tuple[sp.Expr, sp.Expr]:
        """Return the mean and the variance of the exponential part."""
        first = sp.Add(*(chance * mean for chance, mean in self.tails))
        return first, sp.Add(*(2 * chance * mean**2 for chance, mean in self.tails)) - first**2


class _Move(NamedTuple):
    """A state's move less its mean, on a scale with this `slope`, given the path of the first."""

    gap: sp.Expr
    slope: sp.Expr
    variance: _Average
    #: The change of the mean with one deviation of the bridge's mean.
    drift_change: sp.Expr
    size: _Size


@lru_cache(maxsize=128)
def step_kernel(process: Process, first: int, counts: tuple[int, ...], relative: bool) -> Kernel:
    """Compile the step of `process`, with the state at `first` on the grid.

    The mixture has a term for each of the `counts` of jumps. If `relative`, the value leaves out
    the law of the first state. The kernel's terms are a `Law` for each state in turn, given the
    states before it. The step's length is a last parameter, so that equal steps share their work.
    """
    return _Builder(process, first, counts).built(relative)


class _Builder:
    """Writes the kernel's formulas, giving each intermediate result a node of the graph."""

    def __init__(self, process: Process, first: int, counts: tuple[int, ...]) -> None:
        self._process, self._first, self._counts = process, first, counts
        self._starts = {state: sp.Dummy() for state in process.states}
        self._step = sp.Dummy()
        self._kernel = Kernel((*process.symbols, self._step), states=list(self._starts.items()))
        self._kernel.parameters.pop()  # No derivative in the step's length is needed.
        self._translate = Translator(self._kernel.graph, self._kernel.bindings)
        self._let, self._move = cache(self._named), cache(self._conditional_move)
        self._scales = scales_of(process)
        self._others = [i for i in range(process.dimension) if i != first]
        jumps = process.jumps
        self._jumps = (
            [bool(size.name) for size in jumps.sizes] if jumps else [False] * len(self._scales)
        )
        if self._others:
            self._follow_bridge()

    def built(self, relative: bool) -> Kernel:
        parts = [part for count in self._counts for part in self._components(count)]
        weights, layers, value = [weight for weight, _ in parts], [], sp.S.Zero
        if not self._jumps[self._first]:  # The first state's law is then a factor of all terms.
            gap, slope, (variance, _), _, _ = self._first_move(is_plain=False)
            own = sp.log(slope) - (gap**2 / variance + sp.log(2 * sp.pi * variance)) / 2
            layers, value = [parts[0][1][0]], sp.S.Zero if relative else own
        mixed = range(len(layers), self._process.dimension)
        for i in mixed:
            terms = [
                [w * one for one in laws[i]] for w, (_, laws) in zip(weights, parts, strict=True)
            ]
            total = self._let(sp.Add(*weights)) if i > mixed[0] else 1
            layers.append(Law(*(sp.Add(*column) / total for column in zip(*terms, strict=True))))
            weights = [self._let(density) for density, _, _ in terms]
        self._kernel.value = self._translate(value + (sp.log(sp.Add(*weights)) if mixed else 0))
        self._kernel.terms = [self._translate(part) for law in layers for part in law]
        return self._kernel

    def _components(self, count: int) -> list[tuple[sp.Expr, list[Law]]]:
        """Return the weight of each term with so many jumps, and the law of each state in it."""
        let, (chance, further) = self._let, self._chance(count)
        # A jump adds to the state itself, so a state that jumps stays on its plain scale.
        is_plain = [bool(count) and jumps for jumps in self._jumps]
        first = self._first_move(is_plain[self._first])
        jumps = _Count(count, let(count + further))
        law, gap, variance = self._law(first, first.gap, first.variance.mean, jumps)
        moves = [self._move(i, is_plain[i], is_plain[self._first]) for i in self._others]
        covariances, gaps = self._covariances(is_plain), [move.gap for move in moves]
        if is_plain[self._first]:  # Only the part of its move that was no jump moves the others.
            share = let(first.variance.mean / variance)
            loadings = [self._loading(i, is_plain[i], True).mean for i in self._others]
            gaps = [g - b * share * gap for g, b in zip(gaps, loadings, strict=True)]
            column = sp.Matrix(len(loadings), 1, loadings)
            covariances += column * column.T * let(first.variance.mean * (1 - share))
        is_random = any(move.variance.change != 0 for move in moves)
        # The terms with several jumps are rare and wide, so one node is enough for them.
        nodes = _BRIDGE if is_random and count <= max(self._counts[0], 1) else ((0, sp.S.One),)
        return [
            (
                chance * weight,
                [law, *self._others_laws(moves, gaps, covariances, jumps, node, nodes)],
            )
            for node, weight in nodes
        ]

    def _others_laws(
        self,
        moves: list[_Move],
        gaps: list[sp.Expr],
        covariances: sp.Matrix,
        jumps: _Count,
        node: sp.Expr,
        nodes: tuple,
    ) -> list[Law]:
        """Return the law of each other state in turn, where the bridge's mean is at `node`."""
        let, laws, gaps, covariances = self._let, [], list(gaps), covariances.copy()
        for k, move in enumerate(moves):
            variance, drift, jumping = covariances[k, k], move.drift_change, move.size.variance
            if len(nodes) > 1:
                total = let(variance + jumps.mean * jumping.mean)
                spread = let((move.variance.change + jumps.mean * jumping.change) / total)
                # Three nodes cannot carry a change of the mean that rivals the noise.
                carried = let(drift / sp.sqrt(1 + drift**2 / total))
                variance = total * sp.exp(spread * (node - spread / 2)) - jumps.mean * jumping.mean
                gaps[k], variance = gaps[k] - carried * node, variance - carried**2
            law, gap, variance = self._law(move, gaps[k], variance + drift**2, jumps)
            laws.append(law)
            gains = (covariances[:, k] / variance).applyfunc(let)
            gaps = [own - gain * gap for own, gain in zip(gaps, gains, strict=True)]
            covariances -= gains * covariances[k, :]
        return laws

    def _law(
        self, move: _Move, gap: sp.Expr, variance: sp.Expr, jumps: _Count
    ) -> tuple[Law, sp.Expr, sp.Expr]:
        """Return a state's law with so many jumps, its gap from the mean, and its variance."""
        let, size, count = self._let, move.size, jumps.least
        gap = let(gap - jumps.mean * size.mean)
        variance = let(variance + jumps.mean * size.variance.mean)
        law, (mean, spread) = law_of(gap, variance, size.tails, count, let), size.moments()
        law = law._replace(density=law.density * move.slope)
        return law, let(gap - count * mean), let(variance + count * spread)

    def _chance(self, count: int) -> tuple[sp.Expr, sp.Expr]:
        """Return the chance of so many jumps, and the mean number of further ones in that term.

        The last term stands for the next few counts too.
        """
        jumps = self._process.jumps
        if jumps is None or len(self._counts) == 1:
            return sp.S.One, sp.S.Zero
        on_bridge = self._others and not self._jumps[self._first]
        rate = self._average(jumps.intensity).mean if on_bridge else self._at(jumps.intensity)
        mean = self._let(rate * self._step)
        chance = self._let(sp.exp(-mean)) * mean**count / factorial(count)
        ratios = [sp.S.One]
        for k in range(1, 1 + _FURTHER * (count == self._counts[-1])):
            ratios.append(self._let(ratios[-1] * mean / (count + k)))
        total = self._let(sp.Add(*ratios))
        return self._let(chance * total), sp.Add(*(k * r for k, r in enumerate(ratios))) / total

    def _first_move(self, is_plain: bool) -> _Move:
        """Return the move of the state on the grid, with its coefficients read at the start."""
        i, scale = self._first, self._scale(self._first, is_plain)
        drift = scale.drift(self._process)
        reach, spread, _ = self._decay(self._at(scale.derivative(drift)))
        gap = self._change(scale) - self._at(drift) * reach
        variance = self._at(self._process.covariance[i, i] * scale.slope**2) * spread
        size = self._size(i, lambda formula: _Average(self._at(formula), sp.S.Zero), reach, spread)
        variance = _Average(self._let(variance), sp.S.Zero)
        return _Move(self._let(gap), self._let(scale.slope), variance, sp.S.Zero, size)

    def _follow_bridge(self) -> None:
        """Place the first state at Gauss's two times, one deviation either side of its mean."""
        let, step, scale = self._let, self._step, self._scales[self._first]
        start, change = let(scale.of(self._starts[scale.state])), self._change(scale)
        self._halfway = let(scale.back(start + change / 2))
        drift, variance = (
            scale.drift(self._process),
            self._process.covariance[self._first, self._first],
        )
        growth = let(self._at(scale.derivative(drift), self._halfway) * step)
        # A drift bends the bridge and narrows it. Both forms stay right for a very fast one.
        bend = let(-self._at(drift, self._halfway) * step * growth / (12 + growth**2))
        rate = self._at(variance * scale.slope**2, self._halfway)
        self._width = let(sp.sqrt(rate * step / 6 / sp.sqrt(1 + growth**2 / 9)))
        self._points = [
            [
                let(scale.back(let(start + share * change + bend) + way * self._width))
                for way in (1, -1)
            ]
            for share in _ALONG
        ]

    def _conditional_move(self, i: int, is_plain: bool, first_jumps: bool) -> _Move:
        """Return the move of another state, given the path of the first."""
        process, let, first = self._process, self._let, self._scales[self._first]
        scale = self._scale(i, is_plain)
        drift, loading = scale.drift(process), self._loading_formula(scale, first)
        slope = self._at(scale.derivative(drift), self._halfway)
        reach, spread, tilt = self._decay(slope)
        early = [let(1 / (1 + sp.exp(-u))) for u in (tilt, 2 * tilt)]
        weights, squared = ((weight, 1 - weight) for weight in early)
        noise = process.covariance[self._first, self._first] * first.slope**2
        linked, moved = self._average(loading, weights).mean, sp.S.Zero
        if not first_jumps:  # The first state's noise is then its move less its drift.
            drift -= loading * first.drift(process) + first.derivative(loading) * noise / 2
            moved = linked * self._change(first) / self._step
        mean, change = self._average(drift, weights)
        change += 0 if first_jumps else slope * linked * self._width / sp.sqrt(2)
        rate = self._average(self._conditional(i, i) * scale.slope**2, squared)
        return _Move(
            let(self._change(scale) - reach * (mean + moved)),
            let(scale.slope),
            _Average(let(spread * rate.mean), let(spread * rate.change)),
            let(reach * change),
            self._size(i, self._average, reach, spread),
        )

    def _covariances(self, is_plain: list[bool]) -> sp.Matrix:
        """Return the covariance of the other states' moves, given the path of the first."""

        def variance(i: int) -> sp.Expr:
            return self._move(i, is_plain[i], is_plain[self._first]).variance.mean

        def entry(row: int, column: int) -> sp.Expr:
            i, j = self._others[row], self._others[column]
            if i == j:
                return variance(i)
            own = self._conditional(i, i) * self._conditional(j, j)
            correlation = self._average(self._conditional(i, j) / sp.sqrt(own)).mean
            return self._let(correlation * sp.sqrt(variance(i) * variance(j)))

        return sp.Matrix(len(self._others), len(self._others), entry)

    def _conditional(self, i: int, j: int) -> sp.Expr:
        """Return the covariance rate of two states, given the noise of the first."""
        covariance, first = self._process.covariance, self._first
        return (
            covariance[i, j]
            - covariance[i, first] * covariance[j, first] / covariance[first, first]
        )

    def _loading_formula(self, scale: Scale, first: Scale) -> sp.Expr:
        """Return the slope of a state's noise in that of the first, each on its scale."""
        covariance, i = self._process.covariance, self._process.states.index(scale.state)
        return (
            covariance[i, self._first]
            * scale.slope
            / (covariance[self._first, self._first] * first.slope)
        )

    def _loading(self, i: int, is_plain: bool, first_is_plain: bool) -> _Average:
        scales = self._scale(i, is_plain), self._scale(self._first, first_is_plain)
        return self._average(self._loading_formula(*scales))

    def _size(self, i: int, average: Callable, reach: sp.Expr, spread: sp.Expr) -> _Size:
        """Return the size of a jump of state `i`, of which the drift leaves a share by the end."""
        law = self._process.jumps.sizes[i].law if self._process.jumps else SizeLaw()
        kept, squared = self._let(reach / self._step), self._let(spread / self._step)
        return _Size(
            self._let(kept * average(law.mean).mean),
            _Average(*(self._let(squared * part) for part in average(law.deviation**2))),
            [(average(p).mean, self._let(kept * average(mean).mean)) for p, mean in law.tails],
        )

    def _decay(self, slope: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """Return the integrals of a linear drift's decay and of its square over the step.

        The third value is the log of the ratio of the decays from Gauss's two times.
        """
        growth = self._let(slope * self._step)
        if growth == 0:
            return self._step, self._step, sp.S.Zero
        share = self._let(exprel(growth))
        reach = self._let(self._step * share)
        return reach, self._let(reach * (1 + growth * share / 2)), growth / sp.sqrt(3)

    def _average(self, formula: sp.Expr, weights: tuple[sp.Expr, ...] = _EVEN) -> _Average:
        if not formula.has(self._scales[self._first].state, t, side):
            return _Average(self._at(formula), sp.S.Zero)
        pairs = [
            [self._at(formula, point, share) for point in points]
            for share, points in zip(_ALONG, self._points, strict=True)
        ]
        mean = sp.Add(*(w * (up + down) for w, (up, down) in zip(weights, pairs, strict=True)))
        change = sp.Add(*(w * (up - down) for w, (up, down) in zip(weights, pairs, strict=True)))
        return _Average(self._let(mean / 2), self._let(change / sp.sqrt(8)))

    def _at(
        self, formula: sp.Expr, first: sp.Expr | None = None, share: sp.Expr = sp.S.Half
    ) -> sp.Expr:
        """Return `formula` a `share` into the step, at the starting states or a given `first`."""
        moved = {} if first is None else {self._scales[self._first].state: first}
        time = dict.fromkeys([t, side], self._let(t0 + share * self._step))
        return self._let(formula.xreplace(self._starts | moved | time))

    def _change(self, scale: Scale) -> sp.Expr:
        return self._let(scale.of(scale.state) - scale.of(self._starts[scale.state]))

    def _scale(self, i: int, is_plain: bool) -> Scale:
        return Scale(self._process.states[i]) if is_plain else self._scales[i]

    def _named(self, formula: sp.Expr) -> sp.Expr:
        if formula.is_Atom:
            return formula
        self._kernel.bindings[name := sp.Dummy()] = self._translate(formula)
        return name
