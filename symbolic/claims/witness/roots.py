"""Claims about equilibria: they are looked for by Newton's method, and each is substituted back."""

import random
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
import sympy
from scipy.optimize import root

from symbolic.claims.reading.scope import Scope
from symbolic.claims.witness.numbers import NotReal, NoValue, Number, Unsettled
from symbolic.claims.witness.places import Place
from symbolic.claims.witness.reading import Reading, all_hold, all_vanish, is_at_rest, of_equilibrium
from symbolic.system import Array

_STARTS = 16
_NEWTON_STEPS = 10


def equilibrium(reading: Reading) -> bool:
    return of_equilibrium(reading, lambda _: True)


def polished(place: Place) -> Place:
    """The simple equilibrium beside a state, to full precision."""
    model = place.scope.model

    def newton(p: Place) -> dict[str, Number]:
        shifted = p.jacobian - int(model.kind == "map") * p.mp.eye(len(model.states))
        try:
            step = p.mp.lu_solve(shifted, p.change)
        except (ZeroDivisionError, TypeError):
            raise Unsettled from None
        return {name: x - dx for name, x, dx in zip(model.state_names, p.state, step, strict=True)}

    for _ in range(_NEWTON_STEPS):
        before, place = place.both()[1].state, place.changed(newton)
        after, size = place.both()[1].state, max(1, *map(abs, before))
        if all(abs(a - b) < 1e-130 * size for a, b in zip(after, before, strict=True)):
            zeros = [x for x, value in zip(model.states, after, strict=True) if abs(value) < 1e-120]
            return place.at(dict.fromkeys(zeros, sympy.S.Zero))
    raise Unsettled


@lru_cache(maxsize=1)
def _compiled(scope: Scope) -> tuple[list[str], Callable[..., list[float]]]:
    model = scope.model
    others = sorted(sympy.Tuple(*model.equations).free_symbols - set(model.states), key=str)
    function = sympy.lambdify([model.states, others], list(model.equations), ["scipy", "numpy"], dummify=True)
    return [x.name for x in others], function


def rough_field(place: Place) -> Callable[[Array], Array]:
    """The model's right-hand side in double precision, at the parameters and the time of a point."""
    names, function = _compiled(place.scope)
    values = np.array([float(place.values[name]) for name in names])

    def field(state: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.array(function(state, values), dtype=float)

    return field


def with_state(place: Place, state: Array) -> Place:
    names = place.scope.model.state_names
    return place.changed(lambda p: {n: p.mp.mpf(float(x)) for n, x in zip(names, state, strict=True)})


def _searched(place: Place) -> Iterator[Array]:
    field, draw = rough_field(place), random.Random(0)
    shift = int(place.scope.model.kind == "map")
    for turn in range(_STARTS):
        signs = (1,) if place.scope.is_nonnegative or turn % 2 else (1, -1, -1)
        start = [draw.choice(signs) * 10 ** draw.uniform(-1.5, 0.5 + turn / 8) for _ in place.state]
        with warnings.catch_warnings(action="ignore"):
            found = root(lambda x: field(x) - shift * x, start, options={"maxfev": 30 * (len(start) + 1)})
        if found.success and np.isfinite(found.x).all():
            yield found.x


def _are_same(first: Place, second: Place) -> bool:
    def gap(k: int, p: Place) -> Number:
        return p.state[k] - second.both()[p.precision].state[k]

    return all_vanish(first, (partial(gap, k) for k in range(len(first.state))))


def _is_in_region(reading: Reading, place: Place) -> bool:
    among = reading.entry.keys.get("among")
    word = among.value.strip().lower() if among and isinstance(among.value, str) else ""
    if word == "real":
        return True
    if word in ("positive", "nonnegative") or reading.scope.is_nonnegative:
        least = min(place.sign(partial(lambda k, p: p.state[k], k)) for k in range(len(place.state)))
        if least < (word == "positive"):
            return False
    return among is None or word.isalpha() or all_hold(among, place)


def _found(reading: Reading) -> tuple[list[Place], bool]:
    """Distinct equilibria in the region, and whether the claim's own list was among the candidates."""
    offered, found = reading.claim.states(reading.point), list[Place]()

    def consider(place: Place) -> None:
        if (
            is_at_rest(place)
            and _is_in_region(reading, place)
            and not any(_are_same(place, f) for f in found)
        ):
            found.append(place)

    seen = []
    for state in offered or ():
        with suppress(NoValue):
            place = reading.start.at(state)
            consider(place)
            seen.append(np.array(place.state, dtype=float))
    for guess in _searched(reading.start):
        if not any(np.allclose(guess, other, rtol=1e-5, atol=1e-9) for other in seen):
            seen.append(guess)
            with suppress(NoValue, Unsettled):
                consider(polished(with_state(reading.start, guess)))
    return found, offered is not None


def equilibria(reading: Reading) -> bool:
    written = reading.entry.subject

    def as_counted() -> bool:
        (found, is_whole), (fewest, most) = _found(reading), written.bounds()
        if most is not None and len(found) > most:
            return False
        if not is_whole and (
            len(found) < fewest or (most is not None and reading.entry.keys.keys() & {"iff", "only_if"})
        ):
            raise Unsettled
        if not is_whole and most is not None and reading.is_counterexample:
            raise Unsettled
        return len(found) >= fewest

    def as_listed() -> bool:
        try:
            listed = [reading.start.at(reading.state(item)) for item in written.items()]
            if not all(is_at_rest(place) and _is_in_region(reading, place) for place in listed):
                return False
        except NotReal:
            return False
        found, is_whole = _found(reading)
        is_complete = all(any(_are_same(place, other) for other in listed) for place in found)
        if is_complete and not is_whole:
            raise Unsettled
        return is_complete

    return reading.conditioned(reading.start, as_listed if written.is_list else as_counted)
