"""Linear conservation laws, and the smaller system that is left when they are used to eliminate states.

Each right-hand side is split into terms. A weighted sum of states is conserved when its weights cancel every
term, so the laws are the null space of a sparse matrix, found exactly and with no equation solving.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy.polys.matrices import DomainMatrix

from symbolic import algebra
from symbolic.budget import OutOfBudget
from symbolic.delays.memory import collapsed
from symbolic.parser.numbers import as_floats
from symbolic.system import Annotation, System, symbol
from symbolic.transformations.rewriting import substituted, without_states

_MOST_TERMS = 2_000
_MOST_STATES_FOR_SYMBOLIC_WEIGHTS = 120
_LONGEST_WEIGHT = 4

_Terms = dict[sympy.Expr, sympy.Expr]
_Row = dict[int, sympy.Expr]


@dataclass(frozen=True)
class Law:
    """`expression` keeps the value `total`. No other law holds `eliminated`, which has weight 1."""

    expression: sympy.Expr
    eliminated: sympy.Symbol
    total: sympy.Symbol

    @property
    def replacement(self) -> sympy.Expr:
        """The eliminated state in terms of the total and the remaining states."""
        return self.total - (self.expression - self.eliminated)


def conservation_laws(system: System, start: ArrayLike) -> list[Law]:
    """A basis of the laws. The largest states at `start` are the ones eliminated: they lose fewest digits."""
    sizes = np.nan_to_num(np.abs(np.asarray(start, dtype=float)))
    if system.memory:
        smaller, means = collapsed(system)
        laws = conservation_laws(smaller, [*sizes[system.own_states], *[0.0] * len(means)])
        return [replace(law, expression=law.expression.xreplace(means)) for law in laws]
    states = [system.states[i] for i in np.argsort(-sizes, kind="stable")]
    rows = _term_rows(system, states)
    if not rows:
        return []
    weights = _null_space(rows, len(states), system)
    taken = {*system.parameters, *system.state_names, *system.observables, *system.definitions}
    names = (f"total{k}" if k else "total" for k in count(len(weights) > 1))
    totals = (symbol(name) for name in names if name not in taken)
    return [
        Law(sympy.Add(*(w * states[i] for i, w in row.items())), states[min(row)], next(totals))
        for row in weights
    ]


def reduce(system: System, start: ArrayLike) -> System:
    """The system without its conservation laws, or the same object if it has none.

    Each eliminated state becomes an observable of the same name. Each total becomes a parameter, whose value
    is taken from the state `start`.
    """
    return eliminate(system, conservation_laws(system, start), start)


def eliminate(system: System, laws: Sequence[Law], start: ArrayLike) -> System:
    """The system with one state removed for each law."""
    if not laws:
        return system
    removed = {law.eliminated: law.replacement for law in laws}
    at_start = dict(zip(system.state_names, np.asarray(start, dtype=float).tolist(), strict=True))
    values = as_floats({**system.parameters, **at_start})
    totals = {law.total.name: float(law.expression.xreplace(values)) for law in laws}
    smaller = substituted(without_states(system, removed), removed)
    return replace(
        smaller,
        parameters={**system.parameters, **totals},
        observables={**{state.name: value for state, value in removed.items()}, **smaller.observables},
        annotations={
            **system.annotations,
            **{law.total.name: Annotation(description=f"conserved total {law.expression}") for law in laws},
        },
    )


def _term_rows(system: System, states: list[sympy.Symbol]) -> list[_Row]:
    """For each distinct term, its coefficient in the change of each state. Events must conserve too."""
    column = {state: i for i, state in enumerate(states)}
    pairs = zip(system.states, system.equations, strict=True)
    processes = [{x: f - x if system.kind == "map" else f for x, f in pairs}]
    processes += [{x: new - x for x, new in event.assignments.items()} for event in system.events]
    variables = {*states, system.time}
    rows: dict[tuple[int, sympy.Expr], _Row] = defaultdict(dict)
    known: dict[sympy.Expr, _Terms] = {}
    for k, changes in enumerate(processes):
        for state, change in changes.items():
            for term, coefficient in _terms(change, variables, known).items():
                if coefficient != 0:
                    rows[k, term][column[state]] = coefficient
    return list(rows.values())


def _terms(
    expression: sympy.Expr, variables: Collection[sympy.Symbol], known: dict[sympy.Expr, _Terms]
) -> _Terms:
    """Products multiplied out, as a map from each term's varying part to its constant coefficient."""
    if expression in known:
        return known[expression]
    found: _Terms = {expression: sympy.S.One}
    if expression.free_symbols.isdisjoint(variables):
        found = {sympy.S.One: expression}
    elif expression.is_Add:
        found = _collected(
            [pair for part in expression.args for pair in _terms(part, variables, known).items()]
        )
    elif expression.is_Mul or (expression.is_Pow and expression.exp in (2, 3, 4)):
        parts = expression.args if expression.is_Mul else [expression.base] * int(expression.exp)
        found = {sympy.S.One: sympy.S.One}
        for part in parts:
            terms = _terms(part, variables, known)
            if len(terms) > 1 and len(found) * len(terms) > _MOST_TERMS:
                terms = {part: sympy.S.One}
            found = _collected([(a * b, c * d) for a, c in found.items() for b, d in terms.items()])
    known[expression] = found
    return found


def _collected(pairs: list[tuple[sympy.Expr, sympy.Expr]]) -> _Terms:
    grouped = defaultdict(list)
    for term, coefficient in pairs:
        grouped[term].append(coefficient)
    return {term: sympy.Add(*parts) for term, parts in grouped.items()}


def _null_space(rows: list[_Row], size: int, system: System) -> list[_Row]:
    """The weights of the laws in reduced echelon form. They hold parameters only if numbers will not do."""
    rows = _without_forced_zeros(rows, size)
    numeric: dict[tuple[int, sympy.Expr], _Row] = defaultdict(dict)
    for k, row in enumerate(rows):
        for i, coefficient in row.items():
            for monomial, number in sympy.expand_mul(coefficient).as_coefficients_dict().items():
                if number:
                    numeric[k, monomial][i] = sympy.Rational(number)
    weights = _numeric_weights(list(numeric.values()), size)
    is_small = size <= _MOST_STATES_FOR_SYMBOLIC_WEIGHTS and len(numeric) <= 8 * len(rows)
    if len(numeric) == len(rows) or not is_small or _generic_nullity(rows, size) <= len(weights):
        return weights
    return _symbolic_weights(rows, size, system) or weights


def _numeric_weights(rows: list[_Row], size: int) -> list[_Row]:
    matrix = DomainMatrix.from_dict_sympy(len(rows), size, dict(enumerate(rows))).to_field()
    echelon = matrix.nullspace().rref()[0].to_dod()
    return [{i: matrix.domain.to_sympy(w) for i, w in echelon[k].items()} for k in sorted(echelon)]


def _symbolic_weights(rows: list[_Row], size: int, system: System) -> list[_Row] | None:
    """Weights such as volumes and yields. Long ones only tie up the sizes of sinks, and are not used."""
    try:
        basis = algebra.null_space(
            sympy.Matrix([[row.get(i, 0) for i in reversed(range(size))] for row in rows])
        )
    except (OutOfBudget, ZeroDivisionError):
        return None
    weights = [{i: w for i, w in enumerate(vector[::-1]) if w != 0} for vector in reversed(basis.values())]
    values = as_floats(system.parameters)
    every = (weight for row in weights for weight in row.values())
    usable = all(sympy.count_ops(w) <= _LONGEST_WEIGHT and w.xreplace(values).is_finite for w in every)
    return weights if usable else None


def _without_forced_zeros(rows: list[_Row], size: int) -> list[_Row]:
    """An equivalent, simpler matrix: a term found in only one equation gives that state the weight zero."""
    forced: set[int] = set()
    while lone := {i for row in rows if len(row) == 1 for i, c in row.items() if sympy.expand_mul(c) != 0}:
        forced |= lone
        rows = [rest for row in rows if (rest := {i: c for i, c in row.items() if i not in lone})]
    return rows + [{i: sympy.S.One} for i in range(size) if i in forced]


def _generic_nullity(rows: list[_Row], size: int) -> int:
    """The number of laws at arbitrary parameter values, in floating point: it only decides what to try."""
    symbols = sorted({s for row in rows for c in row.values() for s in c.free_symbols}, key=str)
    values = dict(
        zip(symbols, map(sympy.Float, np.random.default_rng(0).uniform(1, 2, len(symbols))), strict=True)
    )
    matrix = np.zeros((len(rows), size), dtype=complex)
    for k, row in enumerate(rows):
        for i, coefficient in row.items():
            matrix[k, i] = complex(coefficient.xreplace(values))
    if not np.isfinite(matrix).all():
        return 0
    scales = np.abs(matrix).max(axis=1, keepdims=True)
    return size - int(np.linalg.matrix_rank(matrix / np.where(scales > 0, scales, 1)))
