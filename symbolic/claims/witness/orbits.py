"""Claims about orbits: a closed form is followed through time, and orbits are started in a region."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from symbolic.claims.witness.numbers import NoValue, Number, Statement, Unsettled, every
from symbolic.claims.witness.places import Place
from symbolic.claims.witness.reading import Reading, all_hold, all_vanish
from symbolic.claims.witness.roots import rough_field, with_state

_STRETCHES = 6
_HALVINGS = 40
_STEPS_OF_A_MAP = 4
_LONGEST_TIME = 1e3
_INSTANT = 1e-30


def solution(reading: Reading) -> bool:
    model, origin = reading.scope.model, reading.start
    t, formulas = model.time.name, reading.state(reading.entry.subject)
    [start] = reading.claim.states(reading.point) or []
    end = origin.values[t]

    def at_time(time: Number) -> Place:
        return origin.changed(lambda p: {t: p.mp.mpf(time)})

    def gaps_at(now: Place) -> bool:
        def gap(k: int, p: Place) -> Number:
            formula = formulas[model.states[k]]
            if model.kind == "map":
                return p.changed(lambda q: {t: q.values[t] + 1})(formula) - p.at(formulas)(model.equations[k])
            return p.slopes(lambda q: [q(formula)], t)[0] - p.at(formulas)(model.equations[k])

        return all_vanish(now, (partial(gap, model.states.index(x)) for x in formulas))

    def is_unbroken() -> bool:
        """Each change must be the integral of the field. Halving the worst stretch shrinks all but a jump."""

        def defect(low: Number, high: Number) -> Number:
            places = [at_time(time).twin.at(formulas) for time in (low, (low + high) / 2, high)]
            worst = 0
            for x in formulas:
                a, b, c = (p(model.equations[model.states.index(x)]) for p in places)
                first, last = places[0](x), places[2](x)
                gap = abs(last - first - (high - low) * (a + 4 * b + c) / 6)
                worst = max(worst, gap / (1 + abs(first) + abs(last)))
            return worst

        stretches = list(pairwise(end * k / _STRETCHES for k in range(_STRETCHES + 1)))
        for _ in range(_HALVINGS):
            size, low, high = max((defect(*stretch), *stretch) for stretch in stretches)
            if size < 1e-4:
                return True
            stretches = [(low, (low + high) / 2), ((low + high) / 2, high)]
        return False

    begins = [partial(lambda x, p: p(formulas[x]) - p(start[x]), x) for x in formulas]
    checks: list[Statement] = [lambda: all_vanish(at_time(0), begins), partial(gaps_at, origin)]
    if model.kind == "map":
        checks += [partial(gaps_at, at_time(k)) for k in range(min(int(end), _STEPS_OF_A_MAP))]
    elif end < _LONGEST_TIME:
        checks.append(is_unbroken)
    return every(checks)


def invariant(reading: Reading) -> bool:
    """An orbit from the point stays in the region: for an instant in high precision, then for a while."""
    place, region = reading.start, reading.entry.subject

    def is_inside(later: Place) -> bool:
        try:
            return all_hold(region, later)
        except NoValue:
            return False

    if not is_inside(place):
        return True
    if reading.scope.model.kind == "map":
        return is_inside(place.next())
    if not is_inside(place.changed(_an_instant_later)):
        return False
    return reading.is_counterexample or _stays_for_a_while(place, is_inside)


def _an_instant_later(p: Place) -> dict[str, Number]:
    """One step of the classical Runge-Kutta method."""
    names = p.scope.model.state_names

    def stage(speeds: list[Number], fraction: float) -> list[Number]:
        moved = {n: x + fraction * _INSTANT * v for n, x, v in zip(names, p.state, speeds, strict=True)}
        try:
            return p.changed(lambda q: {n: q.mp.mpf(x) for n, x in moved.items()}).field
        except NoValue:
            raise Unsettled from None

    second = stage(p.field, 0.5)
    third = stage(second, 0.5)
    stages = zip(p.field, second, third, stage(third, 1), strict=True)
    steps = (_INSTANT * (a + 2 * b + 2 * c + d) / 6 for a, b, c, d in stages)
    return {n: x + (dx if abs(dx) > 1e-100 else 0) for n, x, dx in zip(names, p.state, steps, strict=True)}


def _stays_for_a_while(place: Place, is_inside: Callable[[Place], bool]) -> bool:
    """Follow the orbit for about one time constant. It has left if it is clear of the region by far more than
    the integrator's error."""
    model = place.scope.model
    if any(f.has(model.time) for f in model.equations):
        return True
    field, start = rough_field(place), np.array(place.state, dtype=float)
    try:
        stiffness = float(place.mp.mnorm(place.jacobian, 1))
    except (NoValue, Unsettled):
        return True
    pace = max(stiffness, np.abs(field(start)).max() / (1 + np.abs(start).max()))
    if not 0 < pace < np.inf:
        return True
    with warnings.catch_warnings(action="ignore"):
        orbit = solve_ivp(lambda _, x: field(x), (0, 1 / pace), start, rtol=1e-9, atol=1e-12)
    end = orbit.y[:, -1]
    if not orbit.success or not np.isfinite(end).all():
        return True
    margin = 1e-4 * (np.abs(end) + np.abs(start).max() + 1e-3)
    # On the way back to the start, and along each axis; a corner of the region may need both.
    nearby = [end, end + 0.01 * (start - end), np.where(np.abs(end - start) < margin, start, end)]
    nearby += [*(end + np.diag(margin)), *(end - np.diag(margin)), end + margin, end - margin]
    return any(is_inside(with_state(place, state)) for state in nearby)
