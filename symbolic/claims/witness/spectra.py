"""Claims about the linearisation: the Jacobian is a table of difference quotients, and its eigenvalues are
computed. No characteristic polynomial is factored and no criterion is used."""

import random
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

from symbolic.claims.reading.scope import Scope
from symbolic.claims.witness.numbers import NoValue, Number, Unsettled, every
from symbolic.claims.witness.places import Place
from symbolic.claims.witness.reading import Reading, all_vanish, entry_of, is_at_rest, of_equilibrium
from symbolic.claims.witness.roots import polished
from symbolic.parser.syntax import Node

Gap = Callable[[Place], Number]


def _with_gaps(reading: Reading, gaps: list[Gap]) -> bool:
    place = reading.place()
    return reading.conditioned(place, partial(all_vanish, place, gaps))


def jacobian(reading: Reading) -> bool:
    written, names = reading.entry.subject, reading.scope.model.state_names
    if written.is_list:
        cells = {(i, j): c for i, row in enumerate(written.items()) for j, c in enumerate(row.items())}
    else:
        cells = {}
        for key, cell in written.table("").items():
            row, column = (names.index(name.strip()) for name in key.split(","))
            cells[row, column] = cell

    def gap(where: tuple[int, int], claimed: Node, p: Place) -> Number:
        return p(claimed) - p.jacobian[where]

    return _with_gaps(reading, [partial(gap, where, cell.syntax()) for where, cell in cells.items()])


def _with_roots(roots: list[Number]) -> list[Number]:
    """The coefficients of the monic polynomial, the leading 1 first."""
    a: list[Number] = [1]
    for root in roots:
        a = [high - root * low for high, low in zip([*a, 0], [0, *a], strict=True)]
    return a


def coefficients(reading: Reading) -> bool:
    written = reading.entry.subject
    given = enumerate(written.items(), 1) if written.is_list else written.table("").items()

    def gap(k: int, claimed: Node, p: Place) -> Number:
        return p(claimed) - _with_roots(p.eigenvalues)[k]

    return _with_gaps(reading, [partial(gap, int(k), item.syntax()) for k, item in given])


def characteristic(reading: Reading) -> bool:
    """At a few values of its variable that nobody would choose, with either of the usual signs."""
    entry, place = reading.entry, reading.place()
    name = (
        entry.keys["in"].name()
        if "in" in entry.keys
        else "λ"
        if "λ" in str(entry.subject.value)
        else "lambda"
    )
    formula = entry.subject.syntax()

    def gap(sign: int, k: int, p: Place) -> Number:
        claimed = p.changed(lambda q: {name: k * q.mp.euler})(formula)
        return claimed - sign * p.mp.fprod(k * p.mp.euler - z for z in p.eigenvalues)

    def agrees() -> bool:
        signs = {1, (-1) ** len(place.state)}
        return any(all_vanish(place, [partial(gap, sign, k) for k in (1, -3)]) for sign in signs)

    return reading.conditioned(place, agrees)


def eigenvalues(reading: Reading) -> bool:
    claimed = [item.syntax() for item in reading.entry.subject.items()]

    def gap(k: int, p: Place) -> Number:
        return _with_roots(list(map(p.complex, claimed)))[k] - _with_roots(p.eigenvalues)[k]

    return _with_gaps(reading, [partial(gap, k) for k in range(1, len(claimed) + 1)])


def eigenvalue(reading: Reading) -> bool:
    entry, claimed = reading.entry, reading.entry.subject.syntax()
    if "eigenvector" not in entry.keys:
        return _with_gaps(reading, [lambda p: p.mp.fprod(z - p.complex(claimed) for z in p.eigenvalues)])
    place, parts = reading.place(), reading.scope.names.by_state(entry.keys["eigenvector"]).values()

    def vector(p: Place) -> Any:
        return p.mp.matrix([p.complex(part.syntax()) for part in parts])

    def residual(p: Place) -> list[Number]:
        return list(p.jacobian * vector(p) - p.complex(claimed) * vector(p))

    def agrees() -> bool:
        gaps = (partial(entry_of, residual, k) for k in range(len(parts)))
        return all_vanish(place, gaps) and not place.is_zero(lambda p: p.mp.norm(vector(p)))

    return reading.conditioned(place, agrees)


@lru_cache(maxsize=1)
def _conserved_totals(scope: Scope) -> int:
    """How many directions the state never moves in, from the rank of the field at scattered states."""
    draw, model, rows = random.Random(0), scope.model, list[Any]()
    free = {x.name: draw.uniform(0.5, 2) for x in scope.names.own.values() if x not in model.states}
    origin = Place.of(scope, {}).changed(lambda p: {n: v * (p.values[n] or 1) for n, v in free.items()})
    origin = origin.with_fixed()

    def scattered(size: float) -> Place:
        state = {name: size * draw.uniform(0.1, 1) for name in model.state_names}
        return origin.changed(lambda p: {name: p.mp.mpf(value) for name, value in state.items()})

    for size in (0.1, 1, 10) * (len(model.states) + 1):
        try:
            row = origin.mp.matrix(scattered(size).change)
        except (NoValue, Unsettled):
            continue
        length = origin.mp.norm(row)
        for earlier in rows:
            row -= origin.mp.fdot(row, earlier) * earlier
        if origin.mp.norm(row) > 1e-80 * length:
            rows.append(row / origin.mp.norm(row))
    return len(model.states) - len(rows)


def _spectrum(p: Place) -> list[Number]:
    """The eigenvalues, less the neutral one of each conserved total."""
    neutral = int(p.scope.model.kind == "map")
    return sorted(p.eigenvalues, key=lambda z: abs(z - neutral))[_conserved_totals(p.scope) :]


def _growth(p: Place, z: Number) -> Number:
    return abs(z) - 1 if p.scope.model.kind == "map" else z.real


def _leading(extreme: Callable[..., Number], default: int, p: Place) -> Number:
    return extreme((_growth(p, z) for z in _spectrum(p)), default=default)


def stable(reading: Reading) -> bool:
    return of_equilibrium(reading, lambda place: place.sign(partial(_leading, max, -1)) < 0)


def unstable(reading: Reading) -> bool:
    def has_property(place: Place) -> bool:
        grows = place.sign(partial(_leading, max, -1)) > 0
        return grows and (reading.entry.kind != "saddle" or place.sign(partial(_leading, min, 1)) < 0)

    return of_equilibrium(reading, has_property)


def real_eigenvalues(reading: Reading) -> bool:
    return of_equilibrium(reading, lambda place: place.is_zero(lambda p: max(z.imag for z in p.eigenvalues)))


def _critical(p: Place) -> list[Number]:
    """The eigenvalues, led by the two that come nearest to summing to 0, the upper one first."""
    roots = _spectrum(p)

    def imbalance(pair: tuple[int, int]) -> Number:
        return abs(_pairing(p, *(roots[k] for k in pair)))

    pair = min(combinations(range(len(roots)), 2), key=imbalance)
    return [
        *sorted((roots[k] for k in pair), key=lambda z: -z.imag),
        *(z for k, z in enumerate(roots) if k not in pair),
    ]


def _pairing(p: Place, z: Number, w: Number) -> Number:
    return z * w - 1 if p.scope.model.kind == "map" else z + w


def hopf(reading: Reading) -> bool:
    keys, is_map = reading.entry.keys, reading.scope.model.kind == "map"

    def others_apart(p: Place) -> Number:
        roots = _critical(p)
        pairs = [*list(combinations(roots, 2))[1:], *((z, z) for z in roots[2:])]
        return min((abs(_pairing(p, z, w)) for z, w in pairs), default=p.mp.one)

    def crosses(place: Place) -> bool:
        """Follow the equilibrium to either side, and watch the pair."""
        name, state = reading.scope.names.own[keys["in"].name()].name, reading.state(reading.entry.subject)

        def growth(moved: Place) -> list[Number]:
            p = moved.with_fixed().at(state)
            p = p if _conserved_totals(p.scope) and is_at_rest(p) else polished(p)
            return [_growth(p, _critical(p)[0])]

        return not reading.start.is_zero(lambda p: p.slopes(growth, name)[0])

    def has_property(place: Place) -> bool:
        if len(_spectrum(place)) < 2:
            raise Unsettled
        has_pair = every([
            lambda: place.is_zero(lambda p: _pairing(p, *_critical(p)[:2])),
            lambda: place.sign(lambda p: abs(_critical(p)[0].imag)) > 0,
            lambda: place.is_zero(lambda p: _growth(p, _critical(p)[0])),
            lambda: not place.is_zero(others_apart),
        ])  # fmt: skip
        if has_pair and "frequency" in keys and not is_map:
            has_pair = place.is_zero(lambda p: _critical(p)[0].imag - p(keys["frequency"].syntax()))
        return has_pair and ("in" not in keys or crosses(place))

    return of_equilibrium(reading, has_property)


def reproduction_number(reading: Reading) -> bool:
    """The spectral radius of F V⁻¹, at a feasible disease-free state that is stable without infection."""
    model, new = reading.scope.model, reading.claim.new_infections
    [state] = reading.claim.states(reading.point) or []
    place = reading.start.at(state)
    infected = [model.states.index(x) for x in new]
    others = [k for k in range(len(model.states)) if k not in infected]
    if not is_at_rest(place) or not all_vanish(
        place, (partial(entry_of, lambda p: p.state, k) for k in infected)
    ):
        return False

    def block(p: Place, rows: list[int]) -> Any:
        return p.mp.matrix([[p.jacobian[i, j] for j in rows] for i in rows])

    def matrices(p: Place) -> tuple[Any, Any]:
        F = p.mp.matrix([p.slopes(lambda q: list(map(q, new.values())), x.name) for x in new]).T
        return F, F - block(p, infected) + int(model.kind == "map") * p.mp.eye(len(new))

    def growth_without_disease(p: Place) -> Number:
        return max(_growth(p, z) for z in p.arithmetic.eigenvalues(block(p, others)))

    def radius(p: Place) -> Number:
        F, V = matrices(p)
        return max(map(abs, p.arithmetic.eigenvalues(F * V**-1)))

    if (
        place.sign(lambda p: min(p.state)) < 0
        or (others and place.sign(growth_without_disease) > 0)
        or place.sign(lambda p: min(z.real for z in p.arithmetic.eigenvalues(matrices(p)[1]))) <= 0
    ):
        raise NoValue
    return place.is_zero(lambda p: radius(p) - p(reading.entry.subject.syntax()))
