"""Guesses at a Lyapunov function. Numbers guide them, and nothing here is trusted: `lyapunov` checks each."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import sympy
from scipy.optimize import linprog

from symbolic import algebra
from symbolic.algebra.calculus import derivatives
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.theorems.ground.flow import Flow, State, Terms, number
from symbolic.claims.theorems.ground.sets import Known

_SAMPLES_TRIED = 3
_ACTIVE = 1e-7

Block = Sequence[sympy.Symbol]


def _jacobian(known: Known, block: Block, hint: State) -> sympy.Matrix | None:
    matrix = derivatives([known.field[x] for x in block], block).xreplace(hint)
    return None if matrix.has(sympy.nan, sympy.zoo) else matrix.applyfunc(algebra.factor)


def perron(known: Known, hint: State) -> Iterator[State]:
    """Weights for states that vanish at the hint and infect each other.

    They cancel all columns but one of that block of the Jacobian. At the threshold this is its left Perron
    vector.
    """
    absent = [x for x in known.free if hint[x] == 0 and x in known.signed]
    if len(absent) < 2 or (matrix := _jacobian(known, absent, hint)) is None:
        return
    for rows in algebra.diagonal_blocks(matrix):
        block = [absent[i] for i in rows]
        nonlinear = [
            x
            for x in block
            if any(p != x and p.has(x) for y in block for p in known.flow.terms(known.field[y]))
        ]
        for spared in sorted(rows, key=lambda i: absent[i] not in nonlinear) if len(rows) > 1 else ():
            with suppress(ZeroDivisionError):
                vector = algebra.null_vector(matrix.extract(rows, [j for j in rows if j != spared]).T)
                yield {x: algebra.factor(weight / vector[0]) for x, weight in zip(block, vector, strict=True)}


class Means(NamedTuple):
    """A rate as a sum of functions that are never negative, each with its coefficient.

    With u a product of factors of the rate, scaled to be 1 at the centre, and g(u) = u - 1 - ln u, these are:
    g(u); (u - 1)² for a state; g(u) - g(w) for a saturating function w of the state u; and terms in the
    states that vanish at the centre. They add up to the rate if it vanishes there and the logarithms cancel.
    """

    means: Terms
    squares: Terms
    gaps: Terms
    others: Terms


def by_means(flow: Flow, rate: sympy.Expr, centre: State) -> Means:
    found = Means({}, {}, {}, {})
    for part, a in flow.terms(rate).items():
        held = [x for x in flow.states if part.has(x)]
        if not set(held) <= centre.keys():
            found.others[part] = a
        elif held:
            scaled = algebra.factor(a * part.xreplace(centre))
            if part == held[0] ** 2:
                found.squares[held[0]] = scaled
                part, scaled = held[0], 2 * scaled
            elif len(held) == 1 and part.as_base_exp()[0] != held[0] and part.xreplace({held[0]: 0}) == 0:
                found.gaps[part], part = -scaled, held[0]
            found.means[part] = algebra.factor(found.means.get(part, 0) + scaled)
    return found._replace(means={part: a for part, a in found.means.items() if a != 0})


def volterra_term(x: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
    return x if value == 0 else x - value - value * sympy.log(x / value)


def by_linear_program(known: Known, block: Block, hint: State) -> Iterator[State]:
    """Weights of Volterra's terms that leave no positive coefficient in `by_means`.

    A vertex of that linear program is found in numbers, and the equations that hold there are solved exactly.
    """
    flow, centre = known.flow, {x: hint[x] for x in block if hint[x] != 0}
    columns = []
    for x in block:
        parts = by_means(flow, (1 - hint[x] / x) * known.field[x], centre)
        columns.append({(kind, p): a for kind, terms in enumerate(parts) for p, a in terms.items()})
    keys = list(dict.fromkeys(key for column in columns for key in column))
    exact = sympy.Matrix([[column.get(key, 0) for column in columns] for key in keys])
    for sample in flow.samples[:_SAMPLES_TRIED] if keys else ():
        values = Evaluator(sample)
        matrix = np.array([[number(entry, values) for entry in row] for row in exact.tolist()])
        if not np.isfinite(matrix).all():
            continue
        for axis in (0, 1, 0, 1):
            matrix = matrix / np.maximum(np.abs(matrix).max(axis=axis, keepdims=True), 1e-300)
        for sense in (-1.0, 1.0):
            limits = [(1, 1)] + [(0, None)] * (len(block) - 1)
            best = linprog(np.full(len(block), sense), matrix, np.zeros(len(keys)), bounds=limits)
            if best.status == 0 and best.x.min() > 0:
                slack = np.abs(matrix @ best.x) / np.maximum(np.abs(matrix) @ best.x, 1e-300)
                rows = _independent(matrix, [int(i) for i in np.flatnonzero(slack < _ACTIVE)], len(block) - 1)
                with suppress(ZeroDivisionError):
                    vector = algebra.null_vector(exact.extract(rows, list(range(len(block)))))
                    yield {x: algebra.factor(w / vector[0]) for x, w in zip(block, vector, strict=True)}


def _independent(matrix: np.ndarray, rows: list[int], most: int) -> list[int]:
    chosen: list[int] = []
    for row in rows:
        if len(chosen) < most and np.linalg.matrix_rank(matrix[[*chosen, row]], tol=1e-9) > len(chosen):
            chosen.append(row)
    return chosen


def by_graph(known: Known, block: Block, hint: State, logged: Collection[sympy.Symbol]) -> Iterator[State]:
    """Weights that balance the two couplings of each pair of states, along a spanning tree."""
    if (matrix := _jacobian(known, block, hint)) is None:
        return
    values = Evaluator(known.flow.samples[0])
    curvature = [1 / hint[x] if x in logged else sympy.S.One for x in block]
    weights, reached = {0: sympy.S.One}, [0]
    for i in reached:
        for j in range(len(block)):
            if j not in weights and matrix[i, j] != 0 and matrix[j, i] != 0:
                ratio = algebra.factor(
                    weights[i] * curvature[i] * matrix[i, j] / (curvature[j] * matrix[j, i])
                )
                weights[j] = ratio if number(ratio, values) > 0 else -ratio
                reached.append(j)
    # A state that is not coupled at the equilibrium takes the weight that cancels one of its products.
    terms = [
        known.flow.terms((1 - hint[x] / x if x in logged else x - hint[x]) * known.field[x]) for x in block
    ]
    for j in (j for j in range(len(block)) if j not in weights):
        shared = [
            (i, p) for i in weights for p in terms[j] if p in terms[i] and p.has(block[i]) and p.has(block[j])
        ]
        weights[j] = next(
            (algebra.factor(-weights[i] * terms[i][p] / terms[j][p]) for i, p in shared), sympy.S.One
        )
    yield {x: weights[i] for i, x in enumerate(block)}
    yield dict.fromkeys(block, sympy.S.One)


def by_flows(known: Known, block: Block) -> Iterator[State]:
    """Weights under which the terms that hold two states cancel, as predation does between two species."""
    terms = [known.flow.terms(known.field[x]) for x in block]
    mixed = list(dict.fromkeys(p for own in terms for p in own if len(p.free_symbols & set(block)) > 1))
    if mixed:
        with suppress(ZeroDivisionError):
            vector = algebra.null_vector(sympy.Matrix([[own.get(p, 0) for own in terms] for p in mixed]))
            yield dict(zip(block, vector, strict=True))
