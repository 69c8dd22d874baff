"""Which states provably stay non-negative, and so can be worked in logarithms.

A flow keeps a set of states non-negative if each one's rate is non-negative where that state is zero and the
others are non-negative (Nagumo's condition); a map does if each next value is non-negative. Both are checked
by interval arithmetic at the parameters' values. A state that fails is dropped and the rest are checked
again. The answer errs on one side only: a state that is not listed may still stay non-negative.

The one thing taken on trust is a declared non-negative domain, for a state with an inflow of its own.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

import sympy

from symbolic.singularities import exponential_difference
from symbolic.system import System, symbol
from symbolic.transformations.intervals import EVERYTHING, NONNEGATIVE, ZERO, Bounds, Interval

States = set[sympy.Symbol]
Varied = Mapping[str, tuple[float, float]]
"""The lowest and highest values of the parameters that will change."""


def nonnegative_states(system: System, varied: Varied | None = None) -> tuple[bool, ...]:
    """Which states stay non-negative from any start at which all of them are.

    For a strict proof, with nothing taken on trust, pass a system whose domain is None.
    """
    kept = _Prover(system, varied).nonnegative(set(system.states))
    return tuple(state in kept for state in system.states)


def log_mask(system: System, start: Iterable[float], varied: Varied | None = None) -> tuple[bool, ...]:
    """Which states are worked in logarithms from this start: those that are positive just after it.

    In a flow, a state that starts at zero and is fed by others is included, so its logarithm starts at -inf.
    A state that stays exactly zero, or that can reach zero in a finite time, is not.
    """
    prover = _Prover(system, varied)
    values = dict(zip(system.states, start, strict=True))
    kept = prover.nonnegative({state for state, value in values.items() if value >= 0})
    dormant = prover.dormant({state for state in kept if values[state] == 0}, kept)
    candidates = {state for state in kept - dormant if values[state] > 0 or system.kind == "ode"}
    logged = prover.never_emptied(candidates - _counters(system), kept, dormant)
    return tuple(state in logged for state in system.states)


def self_sustained(system: System, names: Iterable[str]) -> set[str]:
    """The largest subset of the named states that, once all zero, would stay so: nothing else feeds them."""
    dormant = _Prover(system, None).dormant(set(map(symbol, names)), set())
    return {state.name for state in dormant}


def _counters(system: System) -> States:
    """States that are rounded or tested for equality, and so must stay exact: exp(ln 3) is not 3."""
    exact = (sympy.floor, sympy.ceiling, sympy.Mod, sympy.Eq, sympy.Ne)
    expressions = (*system.equations, *(event.trigger for event in system.events))
    return {
        name for expression in expressions for part in expression.atoms(*exact) for name in part.free_symbols
    }


class _Prover:
    """Bounds the equations, given which states are `kept` non-negative and which are zero."""

    def __init__(self, system: System, varied: Varied | None) -> None:
        self._system = system
        self._is_map = system.kind == "map"
        ranges = {name: (value, value) for name, value in system.parameters.items()} | dict(varied or {})
        self._fixed = {symbol(name): Interval(*ends) for name, ends in ranges.items()}
        self._equations = dict(zip(system.states, system.equations, strict=True))
        self._assigned: dict[sympy.Symbol, list[sympy.Expr]] = {state: [] for state in system.states}
        for event in system.events:
            for state, value in event.assignments.items():
                # As a product, S - p S shows its sign.
                self._assigned[state].append(sympy.factor_terms(value.xreplace(event.remembered)))
        self._readers: dict[sympy.Symbol, States] = defaultdict(set)
        for state, equation in self._equations.items():
            for name in equation.free_symbols.union(*(value.free_symbols for value in self._assigned[state])):
                self._readers[name].add(state)

    def _bounds(self, kept: States, zero: States) -> Bounds:
        def lookup(name: sympy.Symbol) -> Interval:
            if name in zero:
                return ZERO
            return NONNEGATIVE if name in kept else self._fixed.get(name, EVERYTHING)

        return Bounds(lookup)

    def _largest(self, candidates: States, passes: Callable[[sympy.Symbol, States], bool]) -> States:
        """The largest subset whose members all pass a test that gets harder as the subset shrinks."""
        subset, unchecked = set(candidates), set(candidates)
        while unchecked:
            state = unchecked.pop()
            if not passes(state, subset):
                subset.remove(state)
                unchecked |= self._readers[state] & subset
        return subset

    def nonnegative(self, candidates: States) -> States:
        trusted = self._trusted(candidates)

        def stays(state: sympy.Symbol, kept: States) -> bool:
            assumed = kept | trusted
            if any(self._bounds(assumed, set()).of(value).low < 0 for value in self._assigned[state]):
                return False
            return (
                self._bounds(assumed, set() if self._is_map else {state}).of(self._equations[state]).low >= 0
            )

        return set() if self._system.domain == "real" else self._largest(candidates, stays)

    def _trusted(self, candidates: States) -> States:
        """The states for which a declared domain is taken at its word: those with an inflow of their own.

        Only a large value of another state can empty them, as in N' = b - m N - a P. A constant harvest, or a
        rate that the values make negative, is not excused.
        """
        if self._system.domain != "nonnegative" or self._is_map:
            return set()
        at_origin = self._bounds(set(), set(self._system.states))
        return {state for state in candidates if at_origin.of(self._equations[state]).low > 0}

    def dormant(self, zero: States, kept: States) -> States:
        """The largest subset of `zero` whose equations vanish as long as all its members do."""

        def stays(state: sympy.Symbol, subset: States) -> bool:
            bounds = self._bounds(kept, subset)
            return all(bounds.of(part) == ZERO for part in (self._equations[state], *self._assigned[state]))

        return self._largest(zero, stays)

    def never_emptied(self, candidates: States, kept: States, dormant: States) -> States:
        """The candidates that cannot land on zero, where a logarithm would end the solution."""
        bounds = self._bounds(kept, dormant)
        if self._is_map:
            return self._largest(
                candidates, lambda x, subset: _is_positive(self._equations[x], subset, bounds)
            )
        flowing = {
            x for x in candidates if not _drains(self._equations[x], x, bounds, self._bounds(kept, {x}))
        }
        return self._largest(
            flowing, lambda x, subset: all(_is_positive(value, subset, bounds) for value in self._assigned[x])
        )


def _drains(equation: sympy.Expr, state: sympy.Symbol, anywhere: Bounds, at_zero: Bounds) -> bool:
    """Whether a loss, such as -sqrt(x), -sign(x) or -x/(0 + x), falls off too slowly to keep x above zero."""

    def is_abrupt(part: sympy.Basic) -> bool:
        if part.is_Pow:
            return (
                state in part.base.free_symbols
                and at_zero.of(part.base) == ZERO
                and anywhere.of(part.exp).low < 1
            )
        is_step = part.is_Relational or isinstance(part, sympy.sign)
        return is_step and set(part.args) <= {state, sympy.S.Zero}

    losses = (term for term in sympy.Add.make_args(equation) if anywhere.of(term).low < 0)
    return any(is_abrupt(part) for term in losses for part in _outside_logarithms(term))


def _outside_logarithms(expression: sympy.Basic) -> Iterator[sympy.Basic]:
    """All subexpressions but those under a logarithm, which tames them: x ln(K/x) never reaches zero."""
    yield expression
    if not isinstance(expression, sympy.log):
        for arg in expression.args:
            yield from _outside_logarithms(arg)


def _is_positive(expression: sympy.Expr, positive: States, bounds: Bounds) -> bool:
    if expression in positive or isinstance(expression, sympy.exp) or bounds.of(expression).low > 0:
        return True
    if difference := exponential_difference(expression):
        factor, u, v = difference
        return _is_positive(factor * (u - v), positive, bounds)
    parts = (_is_positive(arg, positive, bounds) for arg in expression.args)
    if expression.is_Add:
        return bounds.of(expression).low >= 0 and any(parts)
    if expression.is_Pow:
        return next(parts)
    return (expression.is_Mul or isinstance(expression, sympy.Min)) and all(parts)
