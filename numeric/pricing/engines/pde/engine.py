"""Prices from ever finer lattices, extrapolated after Richardson, each with its error."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from expansions.errors import ModelError
from numeric.errors import InputError
from numeric.pricing.engines.base import ACCURACY, Engine, Priced
from numeric.pricing.engines.pde.kinks import positive_part, zeros_of
from numeric.pricing.engines.pde.lattice import Lattice, Plan
from numeric.pricing.engines.pde.mesh import Mesh, interpolated, speed_of
from numeric.pricing.instruments.bermudan import BermudanOption, BermudanValue, Boundary
from numeric.pricing.instruments.bond_options import Options
from numeric.pricing.instruments.rate_options import RateOptions
from numeric.pricing.models.dynamics import Equation

#: The coarsest lattice has so many steps in a year, and so many before each expiry.
_STEPS_A_YEAR, _STEPS_TO_EXPIRY = 2, 4
#: The finest lattice has no more nodes times steps than this, which take a few seconds. Dense
#: matrices of jumps have no more nodes than the second.
_MOST_VALUES, _MOST_NODES_WITH_JUMPS = 2e7, 700
_MOST_EVENTS = 20_000
#: A mesh is wide enough if its two outer cells never hold more than this share of the prices.
_SPILL = 1e-9
#: Prices that negative rates can raise by more than e to this power may pile up at an end.
_GROWTH = 10
#: Times that differ by less than this, which is three seconds, are one event.
_SAME_TIME = 1e-7


@dataclass(frozen=True, eq=False)
class Pde(Engine):
    """The pricing equation of `equation` from today's `state`.

    An engine with a `frozen` plan and level uses those, so that its prices are smooth in the
    model's parameters.
    """

    method = "pde"
    description = "finite differences"

    equation: Equation
    state: float
    frozen: tuple[Plan, int] | None = None
    _last: list[Lattice] = field(default_factory=list)
    _logs: dict[float, float] = field(default_factory=dict)

    def log_discount(self, maturities: np.ndarray) -> np.ndarray:
        if curve := self.equation.curve:
            return curve.log_discount(maturities)
        if missing := set(maturities.ravel().tolist()) - set(self._logs):
            times = np.array(sorted(missing))
            self._logs.update(zip(times.tolist(), np.log(self.bonds(times).values), strict=True))
        return np.vectorize(self._logs.get, "d")(maturities)

    def bonds(self, maturities: np.ndarray) -> Priced:
        if self.equation.curve:
            return super().bonds(maturities)
        if not maturities.any():
            return Priced(np.ones(maturities.shape), np.zeros(maturities.shape))
        plan = self._plan(maturities.ravel(), np.empty(0))
        return self._extrapolated(
            plan, lambda lattice: lattice.prices.sum(axis=1)[_events(plan, maturities)]
        )

    def repriced(self, maturities: np.ndarray) -> np.ndarray:
        """Return the prices of bonds on one lattice, where φ should give those of the curve."""
        plan = self._plan(maturities, np.empty(0))
        return Lattice(self.equation, self.state, plan, 0).prices.sum(axis=1)[
            _events(plan, maturities)
        ]

    def bond_options(self, options: Options) -> Priced:
        sign, strike, expiry, maturity = options
        times = np.column_stack([expiry.ravel(), maturity.ravel()])
        amounts = sign * np.column_stack([-strike.ravel(), np.ones(strike.size)])
        return Priced(*(part.reshape(strike.shape) for part in self._european(times, amounts)))

    def time_values(self, options: RateOptions) -> Priced:
        amounts = (
            options.outward[:, None] * options.flows / np.exp(self.log_discount(options.times))
        )
        return Priced(*map(options.total, self._european(options.times, amounts)))

    def bermudan(self, option: BermudanOption) -> BermudanValue:
        times = option.exercise_times
        plan = self._plan(np.append(times, option.payment_times), times, between=2)
        found: list[Boundary] = []

        def price(lattice: Lattice) -> np.ndarray:
            value, boundary = self._carried_back(lattice, option)
            found.append(boundary)
            return np.array(value)

        value, error = self._extrapolated(plan, price)
        return BermudanValue(max(float(value), 0.0), float(error), found[-1])

    def phi(self, horizon: float) -> Callable[[np.ndarray], np.ndarray]:
        """Return φ as a function of the times up to `horizon`."""
        if not (curve := self.equation.curve):
            return np.zeros_like
        from scipy.interpolate import make_interp_spline

        # The forward rate may turn at each maturity, and φ with it.
        knots = curve.maturities[curve.maturities < horizon]
        knots = knots[np.unique(np.floor(24 * np.sqrt(knots)), return_index=True)[1]]
        plan = self._plan_of_phi(np.append(knots, horizon))
        lattice = Lattice(self.equation, self.state, plan, 2)
        return make_interp_spline(lattice.middles, lattice.phi, k=1)

    def phi_of_steps(self, times: np.ndarray, parts: int) -> Callable[[np.ndarray], np.ndarray]:
        """Return the φ with which so many `parts` between each two `times` reprice the curve.

        A forward rate may turn within a part, so this is not the value of `phi` in its middle.
        """
        count = parts * (len(times) - 1)
        if count > _MOST_EVENTS or not self.equation.curve:
            return self.phi(times[-1])
        mesh = self._plan_of_phi(times[-1:]).mesh
        plan = Plan(replace(mesh, spacing=mesh.spacing / 4), times, np.full(len(times) - 1, parts))
        lattice = Lattice(self.equation, self.state, plan, 0)
        middles, phi = lattice.middles, lattice.phi
        return lambda when: np.interp(when, middles, phi)

    def require_phi(self, horizon: float) -> None:
        """Raise a ModelError that names the first maturity at which no φ exists, if any."""
        self._plan_of_phi(np.array([horizon]))

    def log_bonds(self, times: np.ndarray, states: np.ndarray, due: np.ndarray) -> np.ndarray:
        """Return the log price of the bond that is `due`, at each time and each of its `states`."""
        plan = self._plan(np.append(times, due), np.empty(0))
        starts, found = _events(plan, times), np.zeros((2, *states.shape))
        for level, logs in enumerate(found, 1):
            lattice = Lattice(self.equation, self.state, plan, level)
            for event, alive, values in lattice.bonds(_events(plan, due), starts):
                for column in np.flatnonzero(starts[alive] == event):
                    places = plan.mesh.positions(level, states[alive[column]])
                    logs[alive[column]] = interpolated(
                        np.log(values[:, column].clip(1e-300)), places
                    )
        return (4 * found[1] - found[0]) / 3

    def like(self, other: Engine) -> "Pde":
        if not (isinstance(other, Pde) and other._last):
            return self
        return replace(self, frozen=(other._last[-1].plan, other._last[-1].level))

    def _european(self, times: np.ndarray, amounts: np.ndarray) -> Priced:
        """Price the right to take, at the first of each row of `times`, that row of `amounts`."""
        if not times.any():
            return Priced(amounts.sum(axis=1).clip(0), np.zeros(len(times)))
        plan = self._plan(times.ravel(), times[:, 0])
        events = _events(plan, times)
        due, bond = np.unique(events, return_inverse=True)
        needed = np.full(len(due), len(plan.events))
        np.minimum.at(needed, bond, events[:, :1])
        expiring = {
            event: np.flatnonzero(events[:, 0] == event) for event in set(events[:, 0].tolist())
        }

        def price(lattice: Lattice) -> np.ndarray:
            found, column = np.empty(len(times)), np.zeros(len(due), int)
            for event, alive, values in lattice.bonds(due, needed):
                if (rows := expiring.get(event)) is not None:
                    column[alive], holdings = (
                        np.arange(len(alive)),
                        np.zeros((len(alive), len(rows))),
                    )
                    np.add.at(
                        holdings, (column[bond[rows]], np.arange(len(rows))[:, None]), amounts[rows]
                    )
                    gains, prices = values @ holdings, lattice.prices[event]
                    found[rows] = (
                        prices @ positive_part(gains) if event else np.maximum(prices @ gains, 0)
                    )
            return found

        values, errors = self._extrapolated(plan, price)
        return Priced(values.clip(0), errors)

    def _carried_back(self, lattice: Lattice, option: BermudanOption) -> tuple[float, Boundary]:
        """Return the option's value on one lattice, and its boundary there."""
        plan = lattice.plan
        rows: list[list[float]] = []
        dates, due = (
            _events(plan, times) for times in (option.exercise_times, option.payment_times)
        )
        waiting = np.zeros((len(lattice.nodes), 1))
        for event, alive, bonds in lattice.bonds(due, np.full(len(due), dates[0])):
            if event < dates[-1]:
                waiting = lattice.back(event, waiting)
            for date in np.flatnonzero(dates == event):
                gains = bonds @ option.amounts[date, alive, None] - waiting
                if not event:
                    today = lattice.prices[0] @ np.hstack([waiting, waiting + gains])
                    return today.max(), self._boundary(option, lattice, rows)
                waiting = waiting + positive_part(gains)
                # Of several zeros, the likeliest is the boundary. The others are rounding.
                zeros, prices = zeros_of(gains), lattice.prices[event]
                if len(zeros.node) and prices[zeros.node].max() > _SPILL * prices.max():
                    place = (zeros.node + zeros.share)[[prices[zeros.node].argmax()]]
                    discounts = np.ones(len(due))
                    discounts[alive] = interpolated(bonds, place)[0]
                    rows.append([option.exercise_times[date], place[0], *discounts])
        return lattice.prices[dates[0]] @ waiting[:, 0], self._boundary(option, lattice, rows)

    def _boundary(self, option: BermudanOption, lattice: Lattice, rows: list) -> Boundary:
        table = np.reshape(rows[::-1], (-1, 2 + len(option.payment_times)))
        times, states = table[:, 0], lattice.plan.mesh.states(lattice.level, table[:, 1])
        rates = self.equation.short_rate(
            states, np.interp(times, lattice.middles, lattice.phi), times
        )
        return Boundary(times, rates, states[:, None], table[:, 2:])

    def _plan(self, times: np.ndarray, expiries: np.ndarray, between: int = 1) -> Plan:
        """Plan a lattice with an event at each of `times`, on a mesh that holds all the prices."""
        if self.frozen:
            return self.frozen[0]
        equation, horizon = self.equation, times.max()
        events = np.unique(np.concatenate([[0], times, expiries, equation.breaks(horizon)]))
        events = events[(np.diff(events, prepend=-1) > _SAME_TIME) & (events >= 0)]
        if len(events) > _MOST_EVENTS:
            raise InputError(
                f"The pricing equation takes at most {_MOST_EVENTS:,} different dates."
            )
        events = events if len(events) > 1 else np.array([0, 2 * _SAME_TIME])
        expiries, lengths = (
            np.append(np.unique(expiries[expiries > _SAME_TIME]), np.inf),
            np.diff(events),
        )
        following = expiries[expiries.searchsorted(events[1:] - _SAME_TIME)]
        speed = 2 ** np.ceil(np.log2(max(abs(speed_of(equation, self.state)), _STEPS_A_YEAR)))
        rates = np.maximum(
            min(speed, _MOST_EVENTS / events[-1]),
            _STEPS_TO_EXPIRY / np.minimum(following, events[-1]),
        )
        steps = np.maximum(
            np.ceil(lengths * rates - 1e-6), np.where(np.isfinite(following), between, 1)
        )
        mesh = Mesh.around(equation, self.state, expiries[0], events[-1])
        return self._widened(Plan(mesh, events, steps.astype(int)))

    def _plan_of_phi(self, times: np.ndarray) -> Plan:
        """Plan a lattice for φ up to the last of `times`, which resolves the first quarter too."""
        return self._plan(times, np.minimum(times[-1:], 0.25))

    def _widened(self, plan: Plan) -> Plan:
        """Widen the mesh until the state prices do not reach its ends."""
        first, before = plan.mesh, np.inf
        for _ in range(24):
            # Plain differences ripple and damped ones spread, so each overstates the reach.
            for is_damped in (False, True):
                lattice = Lattice(self.equation, self.state, plan, 0, is_damped)
                shares = lattice.prices[1:] / lattice.prices[1:].sum(axis=1, keepdims=True)
                ends = np.array([abs(end).max() for end in (shares[:, :2], shares[:, -2:])])
                if is_held := not (spills := ~(ends <= _SPILL) & ~plan.mesh.is_closed).any():
                    break
            if not np.isfinite(shares).all():
                break
            if abs(shares[:, lattice.undefined]).sum(axis=1).max() > ACCURACY:
                raise ModelError(
                    "The state reaches values at which the model has no drift or a negative "
                    'volatility. Check the formulas, or ask for `method="monte-carlo"`.'
                )
            if is_held:
                return replace(plan, mesh=plan.mesh.following(shares))
            if ends[spills].max() < before or lattice.growth() < _GROWTH:
                plan, before = replace(plan, mesh=plan.mesh.widened(spills)), ends[spills].max()
            elif (spacing := plan.mesh.spacing / 2) > first.spacing / 20:
                # Wide cells hold prices too long at negative rates, where they grow without end.
                plan, before = replace(plan, mesh=replace(first, spacing=spacing)), np.inf
            else:
                break
        raise ModelError(
            "The price overflows or the state explodes, as when a negative speed or a growing "
            "volatility is carried far. Check the parameters, or take a shorter maturity."
        )

    def _extrapolated(self, plan: Plan, price: Callable[[Lattice], np.ndarray]) -> Priced:
        """Halve the cells and the steps until two extrapolations agree, or the work is too much."""

        def on(level: int) -> np.ndarray:
            self._last[:] = [Lattice(self.equation, self.state, plan, level)]
            return price(self._last[-1])

        level = self.frozen[1] if self.frozen else 1
        coarse, fine = on(level - 1), on(level)
        values, errors = (4 * fine - coarse) / 3, abs(fine - coarse)
        while not self.frozen and (
            level == 1 or (errors.max() > ACCURACY / 3 and self._affords(plan, level + 1))
        ):
            level, coarse, before = level + 1, fine, values
            values = (4 * (fine := on(level)) - coarse) / 3
            # The error falls threefold with each level at a floor, and eightfold or more elsewhere.
            errors = abs(values - before) / 2
        return Priced(values, errors)

    def _affords(self, plan: Plan, level: int) -> bool:
        cells = plan.mesh.cells(level)
        is_light = cells * (plan.steps.sum() << level) < _MOST_VALUES and level <= 6
        return bool(is_light and not (self.equation.jumps and cells > _MOST_NODES_WITH_JUMPS))


def _events(plan: Plan, times: np.ndarray) -> np.ndarray:
    """Return the position of each of `times` among the events."""
    return plan.events.searchsorted(times + _SAME_TIME, "right") - 1
