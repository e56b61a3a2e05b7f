"""The corrections as numbers: sums of coefficients times the densities that monomials invert to."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from expansions.choi.rings import Polynomial, terms
from expansions.jumps.rings import ModelRing

Powers = tuple[int, ...]
#: A matrix with fewer entries is quicker dense than the import of SciPy's sparse ones would be.
_DENSE = 5000


class _Level(NamedTuple):
    """The products of one length, at `rows`: each is one of the `parents` times one of the `factors`.

    The two matrices add up rows that share a factor, or a parent among the `earlier` rows.
    """

    rows: slice
    parents: np.ndarray
    factors: np.ndarray
    by_factor: Any
    earlier: slice
    by_parent: Any

    @classmethod
    def of(cls, links: list[tuple[int, int, int]], scalars: int) -> "_Level":
        """Make the level from the row, the parent's row and the factor of each product."""
        rows, parents, factors = np.transpose(links)
        each, ones, first = np.arange(len(links)), [1.0] * len(links), parents.min()
        return cls(
            slice(rows[0], rows[-1] + 1),
            parents,
            factors,
            _matrix(ones, (factors, each), (scalars, len(each))),
            slice(first, parents.max() + 1),
            _matrix(ones, (parents - first, each), (np.ptp(parents) + 1, len(each))),
        )


class _Shift(NamedTuple):
    """One term in the derivative of every density in a frozen coefficient, the scalar at `jet`.

    It is `numbers` times the scalars at `factors` times the densities at `places`.
    """

    jet: int
    numbers: np.ndarray
    factors: list[int]
    places: np.ndarray


class Terms:
    """The polynomials c_0, c_1, ... of a ring, with the exponent `psi` that they correct.

    A term is a number, times a product of the ring's scalars (the step, the dates and the jets),
    times a monomial in w and the atoms. The monomial times exp(Δψ) inverts to a density. Arrays of
    scalars and of densities have a row for each, and a column for each step.

    Attributes
    ----------
    monomials : numpy.ndarray
        The powers of w and of the atoms, a row for each density. Values need the first `needed`,
        and gradients need all.
    size : int
        The number of products of scalars.
    """

    def __init__(self, ring: ModelRing, psi: Polynomial, series: Sequence[Polynomial]) -> None:
        self._ring, self._places = ring, dict[Powers, int]()
        self._scalars = len(ring.keys) - ring.dimension - len(ring.exponent.atoms)
        found = [
            (weight, number, factors, self._place(powers))
            for weight, polynomial in enumerate(series)
            for number, factors, powers in self._split(polynomial)
        ]
        # Each product is a shorter one times a scalar, and those of one length are found at once.
        parents = _parents({factors for _, _, factors, _ in found})
        products = [(), *sorted(parents, key=lambda factors: (len(factors), factors))]
        row_of = {factors: row for row, factors in enumerate(products)}
        self._levels = [
            _Level.of(
                [(row_of[f], row_of[parents[f][0]], parents[f][1]) for f in level], self._scalars
            )
            for _, level in groupby(products[1:], len)
        ]
        entries = [(weight, number, row_of[f], place) for weight, number, f, place in found]
        weights, numbers, rows, columns = zip(*entries, strict=True)
        self.needed, self.size = len(self._places), len(products)
        self._numbers = _matrix(numbers, (rows, columns), (self.size, self.needed))
        # A product's derivatives of the coefficients say which correction it belongs to.
        self._weights = np.zeros((len(series), len(products)))
        self._weights[weights, rows] = 1
        self._shifts = list(self._frozen_slopes(psi))
        self.monomials = np.array(list(self._places))

    def values(self, scalars: np.ndarray, densities: np.ndarray) -> np.ndarray:
        """Return what each correction adds to the density."""
        return self._weights @ (
            self._multiplied(scalars) * (self._numbers @ densities[: self.needed])
        )

    def slopes(self, scalars: np.ndarray, densities: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return the derivative, in each scalar, of the sum of `values` times their `shares`."""
        products, own = self._multiplied(scalars), self._weights.T @ shares
        found, adjoints = np.zeros_like(scalars), own * (self._numbers @ densities[: self.needed])
        for level in reversed(self._levels):
            found += level.by_factor @ (adjoints[level.rows] * products[level.parents])
            adjoints[level.earlier] += level.by_parent @ (
                adjoints[level.rows] * scalars[level.factors]
            )
        coefficients = self._numbers.T @ (own * products)
        for shift in self._shifts:
            moved = shift.numbers @ (coefficients * densities[shift.places])
            found[shift.jet] += moved * scalars[shift.factors].prod(axis=0)
        return found

    def _multiplied(self, scalars: np.ndarray) -> np.ndarray:
        products = np.empty((self.size, scalars.shape[1]))
        products[0] = 1
        for level in self._levels:
            np.multiply(products[level.parents], scalars[level.factors], out=products[level.rows])
        return products

    def _frozen_slopes(self, psi: Polynomial) -> Iterator[_Shift]:
        """Differentiate exp(Δψ) and the atoms, which multiplies each monomial by a polynomial."""
        ring, monomials = self._ring, np.array(list(self._places))
        for jet, key in enumerate(ring.keys[: self._scalars]):
            if not isinstance(key, tuple) or any(key[1]):
                continue
            total, parts = psi.derivative(jet), []
            for i, atom in enumerate(ring.exponent.atoms, ring.dimension):
                if key[0] in atom.slopes:
                    log_slope = ring.convert(atom.slopes[key[0]])
                    by_atom = psi.derivative(self._scalars + i) * ring.generators[atom.symbol]
                    total += by_atom * log_slope
                    parts += [(log_slope, monomials[:, i])] * bool(monomials[:, i].any())
            for polynomial, times in [*parts, (ring.step * total, np.ones(len(monomials)))]:
                for number, factors, powers in self._split(polynomial):
                    places = [self._place(tuple(row)) for row in (monomials + powers).tolist()]
                    yield _Shift(jet, number * times, list(factors), np.array(places))

    def _split(self, polynomial: Polynomial) -> Iterator[tuple[float, Powers, Powers]]:
        """Yield each term's number, the positions of its scalars with repeats, and its powers."""
        count = self._scalars
        for p, q, factors in terms(polynomial):
            powers = [0] * (len(self._ring.keys) - count)
            for i, power in factors:
                if i >= count:
                    powers[i - count] = power
            own = tuple(i for i, power in factors if i < count for _ in range(power))
            yield p / q, own, tuple(powers)

    def _place(self, powers: Powers) -> int:
        return self._places.setdefault(powers, len(self._places))


def _parents(wanted: set[Powers]) -> dict[Powers, tuple[Powers, int]]:
    """Write each product as a shorter one and a factor, with one that is needed anyway if it can."""
    found, wanted = {}, set(wanted)
    for length in range(max(map(len, wanted)), 0, -1):
        for own in sorted(factors for factors in wanted if len(factors) == length):
            ways = [(own[:i] + own[i + 1 :], own[i]) for i in reversed(range(length))]
            found[own] = next((way for way in ways if way[0] in wanted), ways[0])
            wanted.add(found[own][0])
    return found


def _matrix(numbers: Sequence[float], places: tuple[Any, Any], shape: tuple[int, int]) -> Any:
    if shape[0] * shape[1] < _DENSE:
        matrix = np.zeros(shape)
        matrix[places] = numbers
        return matrix
    from scipy.sparse import csr_array

    return csr_array((numbers, places), shape)
