"""A delay equation as an ODE, whose extra states sample the recent past of each delayed quantity.

u(a, t) = q(t - a tau), for ages a from 0 to 1, solves tau du/dt = -du/da with u(0, t) = q(t). It is made a
polynomial in a, and the equation is met at N nodes (Breda, Diekmann, Gyllenberg, Scarabel and Vermiglio, SIAM
J. Appl. Dyn. Syst. 15, 2016). At Radau's nodes, rather than Chebyshev's, exp(-lambda tau) becomes its Pade
approximant of degrees N - 1 and N. That has twice the order, and it amplifies no frequency, so it makes no
instability of its own. Equilibria are exact at any N.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby
from math import exp, lgamma, log

import numpy as np
import sympy
from numpy.polynomial import legendre

from symbolic.delays.terms import Spans, delays_in, lag_range, require_lags, without_idle_delays
from symbolic.errors import InputError
from symbolic.forcing.values import has_switch
from symbolic.parser.numbers import as_floats, evaluate, exact
from symbolic.system import Array, Delayed, System, symbol

_PREFIX = "past "
"""No reader accepts a space in a name, so these names cannot be the user's."""
NAMES = re.compile(rf"{_PREFIX}\d+\.\d+")
_SHORTEST = 1e-6
"""Of its greatest length. A delay that is varied to zero stops short at this, since rates go as 1/tau."""
_DIGITS = 10**15

Quantity = tuple[sympy.Expr, sympy.Expr]
"""A formula in the states, and its lag."""


def is_memory(name: str) -> bool:
    return name.startswith(_PREFIX)


def place_of(name: str) -> tuple[int, int]:
    """Which history a sample belongs to, and which node it is."""
    history, node = name.removeprefix(_PREFIX).split(".")
    return int(history), int(node)


def with_memory(system: System, nodes: int, varied: Spans) -> System:
    """The ODE. An output that needs the past has no value in it."""
    require_lags(system, varied)
    system = without_idle_delays(system, varied)
    if any(part.has(Delayed) for event in system.events for part in event.formulas):
        raise InputError(f"{system.name}: an event reads a delayed value, which only simulate and fit allow.")
    quantities, equations = _quantities(system)
    states, rates, oldest = [], [], {}
    initial: dict[str, sympy.Expr] = {}
    memory: dict[sympy.Symbol, sympy.Expr] = {}
    ages, matrix = collocation(nodes) if quantities else ([], [])
    for number, (mark, (quantity, lag)) in enumerate(quantities.items()):
        samples = [symbol(f"{_PREFIX}{number}.{j}") for j in range(nodes)]
        low, high = lag_range(system, lag, varied)
        span = lag if low > _SHORTEST * high else sympy.sqrt(lag**2 + exact(_SHORTEST * high) ** 2)
        for sample, age, row in zip(samples, ages, matrix, strict=True):
            rates.append(sympy.Add(*(-d * u for d, u in zip(row, (quantity, *samples), strict=True))) / span)
            then = {
                symbol(x): past.xreplace({system.time: -exact(age) * lag})
                for x, past in system.history.items()
            }
            start = quantity.xreplace({symbol(x): value for x, value in system.initial.items()} | then)
            initial |= {} if start.has(*system.states) else {sample.name: start}
        states += samples
        memory |= dict.fromkeys(samples, quantity)
        oldest[mark] = samples[-1]
    known = {
        quantity.xreplace({x: Delayed(x, lag) for x in system.states}): oldest[mark]
        for mark, (quantity, lag) in quantities.items()
    }
    outputs = {name: f.subs(known) if f.has(Delayed) else f for name, f in system.observables.items()}
    outputs |= {name: sympy.nan for name, formula in outputs.items() if formula.has(Delayed)}
    return replace(
        system,
        states=(*system.states, *states),
        equations=(*(equation.xreplace(oldest) for equation in equations), *rates),
        initial={**system.initial, **initial},
        observables=outputs,
        definitions={name: f for name, f in system.definitions.items() if not f.has(Delayed)},
        history={},
        memory=memory,
    )


def count_of_histories(system: System, varied: Spans) -> int:
    return len(_quantities(without_idle_delays(system, varied))[0]) if system.delays else 0


def _quantities(system: System) -> tuple[dict[sympy.Symbol, Quantity], tuple[sympy.Expr, ...]]:
    """What must be remembered, each under a mark, and the equations in terms of the marks.

    It is whole formulas, such as S I, if they are fewer than their states. It is also a flow that enters now
    and leaves later, since the ODE then conserves exactly what the model does.
    """
    found: dict[sympy.Symbol, Quantity] = {}
    equations, terms = system.equations, delays_in(system.equations)
    for lag in dict.fromkeys(term.args[1] for term in terms):
        own = {term: term.args[0] for term in terms if term.args[1] == lag}
        gatherer = _Gatherer(set(own), {system.time, *system.states, *found}, len(found))
        gathered = tuple(map(gatherer.marked, equations))
        parts = {mark: part.xreplace(own) for part, mark in gatherer.marks.items()}
        is_flow = all(
            any(equation.has(part) for equation in _undelayed(equations)) for part in parts.values()
        )
        if len(parts) < len(own) + is_flow and not any(map(has_switch, parts.values())):
            equations = gathered
        else:
            parts = {_mark(len(found) + k): state for k, state in enumerate(own.values())}
            equations = tuple(e.xreplace(dict(zip(own, parts, strict=True))) for e in equations)
        found |= {mark: (part, lag) for mark, part in parts.items()}
    return found, equations


def _undelayed(equations: tuple[sympy.Expr, ...]) -> Iterator[sympy.Expr]:
    return (e.xreplace({term: sympy.Dummy() for term in e.atoms(Delayed)}) for e in equations)


def _mark(number: int) -> sympy.Symbol:
    return symbol(f"{_PREFIX}{number}")


class _Gatherer:
    """Marks the largest parts that move only with some delayed states. Constants stay out."""

    def __init__(self, own: set[Delayed], moving: set[sympy.Symbol], first: int) -> None:
        self._own, self._moving, self._first = own, moving, first
        self._blanks = dict.fromkeys(own, sympy.Dummy())
        self.marks: dict[sympy.Expr, sympy.Symbol] = {}

    def _is_past(self, part: sympy.Basic) -> bool:
        is_formula = isinstance(part, sympy.Expr) and part.has(*self._own)
        return is_formula and not part.xreplace(self._blanks).has(*self._moving)

    def marked(self, part: sympy.Basic) -> sympy.Basic:
        if not part.has(*self._own):
            return part
        if part.is_Add or part.is_Mul:
            past = [each for each in part.args if self._is_past(each)]
            others = [self.marked(each) for each in part.args if each not in past]
            joined = [self._mark(part.func(*past))] if past[1:] else map(self.marked, past)
            return part.func(*others, *joined)
        return self._mark(part) if self._is_past(part) else part.func(*map(self.marked, part.args))

    def _mark(self, part: sympy.Expr) -> sympy.Symbol:
        return self.marks.setdefault(part, _mark(self._first + len(self.marks)))


@cache
def ages_of(nodes: int) -> Array:
    """Radau's nodes in (0, 1]."""
    ages = (np.sort(legendre.legroots([0] * (nodes - 1) + [-1, 1]).real) + 1) / 2
    return np.append(ages[:-1], 1.0)


def slopes_of(nodes: int) -> Array:
    """The matrix that gives du/da at each node from u at 0 and at all of them."""
    points = np.append(0.0, ages_of(nodes))
    gaps = 4 * (points[:, None] - points) + np.eye(nodes + 1)
    products = gaps.prod(axis=1)
    slopes = products[:, None] / products / gaps
    np.fill_diagonal(slopes, (1 / gaps).sum(axis=1) - 1)
    return 4 * slopes[1:]


@cache
def collocation(nodes: int) -> tuple[list[float], list[list[sympy.Rational]]]:
    """The ages, and the slopes as rationals, rounded so that a constant has exactly none."""
    rows = [_rounded(row[1:]) for row in slopes_of(nodes)]
    return ages_of(nodes).tolist(), [[-sum(row), *row] for row in rows]


def _rounded(values: Array) -> list[sympy.Rational]:
    return [sympy.Rational(round(value * _DIGITS), _DIGITS) for value in values.tolist()]


def _histories(system: System) -> list[list[sympy.Symbol]]:
    return [list(own) for _, own in groupby(system.memory, key=lambda sample: place_of(sample.name)[0])]


def collapsed(system: System) -> tuple[System, dict[sympy.Symbol, sympy.Expr]]:
    """A system with the same conservation laws, and what its one state for each history stands for.

    That is the history's mean, which gains the present value and loses the oldest.
    """
    rates, means = dict(zip(system.states, system.equations, strict=True)), {}
    for samples in _histories(system):
        nodes, oldest = len(samples), samples[-1]
        shares = _rounded(np.linalg.solve(slopes_of(nodes)[:, 1:].T, np.eye(nodes)[-1]))
        means[oldest] = sympy.Add(*(share * sample for share, sample in zip(shares, samples, strict=True)))
        speed = -rates[samples[0]].diff(oldest) / collocation(nodes)[1][0][-1]
        rates = {x: rate for x, rate in rates.items() if x not in samples}
        rates[oldest] = speed * system.memory[oldest] - speed * oldest
    return replace(system, states=tuple(rates), equations=tuple(rates.values()), memory={}), means


def roughness(system: System) -> dict[str, sympy.Expr]:
    """By name, for each history: its highest Legendre coefficient, and then the quantity itself."""
    found: dict[str, sympy.Expr] = {}
    for k, samples in enumerate(_histories(system)):
        nodes, quantity = len(samples), system.memory[samples[0]]
        top = np.linalg.inv(legendre.legvander(2 * np.append(0.0, ages_of(nodes)) - 1, nodes))[-1]
        terms = (c * (sample - quantity) for c, sample in zip(_rounded(top[1:]), samples, strict=True))
        found |= {f"{_PREFIX}{k} rough": sympy.Add(*terms), f"{_PREFIX}{k} now": quantity}
    return found


def nodes_for(phase: float, error: float) -> int:
    """The fewest nodes with which a wave that turns by `phase` in one delay comes out within the error."""
    nodes = 2
    # The leading term of the Pade approximant's error.
    while phase > 0 and (
        2 * nodes * log(phase) + lgamma(nodes) + lgamma(nodes + 1) - lgamma(2 * nodes) - lgamma(2 * nodes + 1)
    ) > log(error):
        nodes += 1 + nodes // 64
    return nodes


def without_transit(system: System) -> System:
    """Without the flows that enter a state and leave it a delay later, since they cannot make it negative.

    If x' = a q(t) - b q(t - tau) - m x with b <= a exp(-m tau), x holds all who entered within tau and are
    alive. A start at which it holds fewer is forgotten at the rate m, so it matters only if m is 0.
    """
    quantities, equations = _quantities(system)
    values, moving = as_floats(system.parameters), {system.time, *system.states, *quantities}
    start = values | {symbol(x): sympy.Float(evaluate(f, values)) for x, f in system.initial.items()}

    def share(rate: sympy.Expr, part: sympy.Expr) -> sympy.Expr:
        ratios = (term / part for term in sympy.Add.make_args(rate))
        return sympy.Add(*(ratio for ratio in ratios if ratio.free_symbols.isdisjoint(moving)))

    def without(state: sympy.Symbol, rate: sympy.Expr) -> sympy.Expr:
        for mark, (quantity, lag) in quantities.items():
            parts = (share(rate, quantity), -share(rate, mark), -share(rate, state), lag)
            a, b, m, tau = (evaluate(part, values) for part in parts)
            holds_all = m > 0 or evaluate(state - 0.99 * a * tau * quantity, start) >= 0
            if quantity != state and m >= 0 and 0 < b <= a * exp(-m * tau) * (1 + 1e-9) and holds_all:
                rate = sympy.Add(*(t for t in sympy.Add.make_args(rate) if share(t, mark) == 0))
        return rate

    back = {
        mark: q.xreplace({x: Delayed(x, lag) for x in system.states}) for mark, (q, lag) in quantities.items()
    }
    rates = (without(x, rate).xreplace(back) for x, rate in zip(system.states, equations, strict=True))
    return replace(system, equations=tuple(rates))
