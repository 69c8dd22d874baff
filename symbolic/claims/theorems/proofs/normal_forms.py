"""The coefficients that give the direction of a bifurcation, as formulas that hold at its threshold."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative, derivatives
from symbolic.analysis.stability.hopf import real_c1
from symbolic.budget import OutOfBudget, within
from symbolic.claims import spectra
from symbolic.claims.reading.definedness import poles_avoided
from symbolic.claims.theorems.ground.flow import Flow, State
from symbolic.claims.theorems.ground.prose import Passage, say, series
from symbolic.claims.theorems.proofs.persistence import is_irreducible
from symbolic.errors import ComputationError
from symbolic.signs.formulas import Formula, all_of, compare, conjuncts, equation, mapped, rational_leaves

_SECONDS_FOR_THE_CUBIC_TERM = 2.0
_SHIFT = sympy.Dummy("epsilon")

Rows = list[int]


@dataclass
class NormalForm:
    """What is born is stable if the first of the `coefficients` that is not zero is negative."""

    hypotheses: dict[str, Formula] = field(default_factory=dict)
    coefficients: list[sympy.Expr] = field(default_factory=list)
    steps: list[Passage] = field(default_factory=list)

    def with_values(self, values: State) -> "NormalForm":
        def change(part: sympy.Basic) -> sympy.Basic:
            return (
                part.func(*map(change, part.args), evaluate=False)
                if part.is_Relational
                else part.xreplace(values)
            )

        return NormalForm(
            {label: mapped(formula, change) for label, formula in self.hypotheses.items()},
            list(map(change, self.coefficients)),
            [step.changed(change) for step in self.steps],
        )


def opaque(state: State) -> tuple[State, State]:
    """The state with a symbol for each radical, which algebra would not keep whole; and their values."""
    powers = sympy.Tuple(*state.values()).atoms(sympy.Pow)
    names = {
        p: sympy.Dummy(real=True)
        for p in sorted(powers, key=str)
        if p.exp.is_Rational and not p.exp.is_Integer
    }
    return {x: value.xreplace(names) for x, value in state.items()}, {name: p for p, name in names.items()}


class Branch:
    """An equilibrium, as it moves with a parameter.

    `moving` are the equations as they vary with it, and `fixed` are values that parameters have been given in
    terms of the equilibrium's own coordinates.
    """

    def __init__(
        self, flow: Flow, moving: Sequence[sympy.Expr], fixed: State, state: State, parameter: sympy.Symbol
    ) -> None:
        self.flow, self.parameter = flow, parameter
        self._equations, self._fixed, self._state = list(moving), fixed, state
        self._jacobian = derivatives(self._equations, flow.states)
        self.absent = self._absent()

    def _absent(self) -> Rows:
        """The most states that vanish here and stay zero together, whatever the parameter."""
        states = self.flow.states
        rows = [i for i, x in enumerate(states) if self._state[x] == 0]
        while len(
            kept := [
                i for i in rows if self._equations[i].xreplace({states[j]: sympy.S.Zero for j in rows}) == 0
            ]
        ) < len(rows):
            rows = kept
        return rows

    def at(self, expression: sympy.Expr) -> sympy.Expr:
        value = expression.xreplace(self._fixed).xreplace(self._state)
        if value.has(sympy.nan, sympy.zoo):
            raise ZeroDivisionError("the equations have no derivative at the state")
        return algebra.factor(_with_whole_powers_apart(value))

    @cached_property
    def matrix(self) -> sympy.Matrix:
        return self._jacobian.applyfunc(self.at)

    @cached_property
    def _present(self) -> Rows:
        return [i for i in range(len(self.flow.states)) if i not in self.absent]

    @cached_property
    def drift(self) -> sympy.Matrix:
        """The derivative of the Jacobian along the branch, which the implicit function theorem gives."""
        rows, moved = (
            self._present,
            self._jacobian.applyfunc(lambda e: self.at(derivative(e, self.parameter))),
        )
        pushes = sympy.Matrix([-self.at(derivative(self._equations[i], self.parameter)) for i in rows])
        speeds = algebra.solve_matrix(self.matrix.extract(rows, rows), pushes) if any(pushes) else []
        for i, speed in zip(rows, speeds, strict=False):
            moved += speed * self._jacobian.applyfunc(
                lambda e, x=self.flow.states[i]: self.at(derivative(e, x))
            )
        return moved

    @cached_property
    def blocks(self) -> list[Rows]:
        return algebra.diagonal_blocks(self.matrix + _SHIFT * self.drift)

    def moved(self, rows: Rows) -> sympy.Matrix:
        return (self.matrix + _SHIFT * self.drift).extract(rows, rows)

    def names(self, rows: Rows) -> list[str | sympy.Basic]:
        return series(self.flow.states[i] for i in rows)

    def along(self, order: int, *directions: sympy.Matrix) -> sympy.Matrix:
        """A derivative of the field at the state, applied to directions."""
        result = [sympy.S.Zero] * len(self._equations)
        for (i, *places), entry in self.tensors(order)[-1].items():
            result[i] += entry * sympy.Mul(*(d[j] for d, j in zip(directions, places, strict=True)))
        return sympy.Matrix(result)

    def tensors(self, order: int) -> list[dict[tuple[int, ...], sympy.Expr]]:
        level: dict[tuple[int, ...], sympy.Expr] = {(i,): f for i, f in enumerate(self._equations)}
        found = []
        for _ in range(order):
            level = {
                (*k, j): derivative(e, x)
                for k, e in level.items()
                for j, x in enumerate(self.flow.states)
                if e.has(x)
            }
            values = {e: self.at(e) for e in set(level.values())}
            found.append({k: values[e] for k, e in level.items() if values[e] != 0})
        return found


def _with_whole_powers_apart(expression: sympy.Expr) -> sympy.Expr:
    """z^(n - 2) as z^n / z^2, so that exact algebra sees one unknown in all such powers."""
    splits = {p: p.exp.as_coeff_Add() for p in expression.atoms(sympy.Pow) if not p.exp.is_number}
    return expression.xreplace(
        {p: p.base**whole * p.base**rest for p, (whole, rest) in splits.items() if whole.is_Integer}
    )


def solved(flow: Flow, vanishing: sympy.Expr, parameter: sympy.Symbol) -> State:
    """The threshold, solved for the parameter or else for another quantity; empty if that cannot be done."""
    factors = (
        [f for f in algebra.numerator_factors(vanishing) if not flow.is_nonzero(f)] if vanishing != 0 else []
    )
    leaves = rational_leaves(factors[0]) if len(factors) == 1 else ()
    # A power is solved for before its base or its exponent, so that it leaves the formulas.
    for leaf in sorted(
        leaves, key=lambda leaf: (leaf != parameter, leaf.is_Symbol, leaf.is_Dummy, str(leaf))
    ):
        a = algebra.coefficients(factors[0], leaf)
        if (
            a
            and len(a) == 2
            and (flow.is_nonzero(a[0]) or flow.shows(compare(a[0], "!="), compare(factors[0], "==")))
        ):
            return {leaf: algebra.factor(-a[1] / a[0])}
    return {}


def _speed(vanishing: sympy.Expr) -> sympy.Expr:
    return algebra.factor(derivative(vanishing, _SHIFT).xreplace({_SHIFT: sympy.S.Zero}))


def _defined(*expressions: sympy.Expr) -> Formula:
    return all_of(*(need for e in expressions for need in poles_avoided(e)))


def _determinant(branch: Branch, rows: Rows) -> sympy.Expr:
    return algebra.determinant(-branch.matrix.extract(rows, rows))


def invasion_thresholds(branch: Branch) -> Iterator[tuple[Rows, Formula]]:
    for rows in branch.blocks:
        if set(rows) <= set(branch.absent) and any(branch.drift.extract(rows, rows)):
            yield rows, compare(_determinant(branch, rows), "==")


def transcritical(branch: Branch, rows: Rows, threshold: Formula) -> NormalForm:
    """On the centre manifold (the theorem of Castillo-Chavez and Song), to the third order."""
    flow, critical = branch.flow, solved(branch.flow, _determinant(branch, rows), branch.parameter)

    def there(expression: sympy.Expr) -> sympy.Expr:
        return algebra.factor(expression.xreplace(critical))

    if not critical:
        raise ComputationError("the threshold could not be solved for a parameter")
    matrix = branch.matrix.applyfunc(there)
    w, v = (algebra.null_vector(m) for m in (matrix, matrix.T))
    w, v = ((vector / vector[rows[0]]).applyfunc(algebra.factor) for vector in (w, v))
    second = branch.along(2, w, w).applyfunc(there)
    a = algebra.factor(v.dot(second) / 2)
    spectrum: list[Formula] = []
    for block in branch.blocks:
        part = matrix.extract(block, block)
        if block != rows:
            spectrum += map(spectra.all_to_the_left, algebra.characteristic_factors(part))
        elif not is_irreducible(flow, branch.matrix.extract(block, block)):
            spectrum.append(spectra.all_to_the_left(algebra.characteristic_coefficients(part)[:-1]))
    form = NormalForm(coefficients=[a])
    form.hypotheses = {
        "The null vectors are defined": _defined(*w, *v, *second, *branch.drift),
        "The null vectors point into the domain": all_of(
            *(compare(vector[i], ">") for i in rows for vector in (w, v)),
            *(compare(w[i], ">=") for i in branch.absent if i not in rows),
            compare(algebra.factor(v.dot(w)), ">"),
        ),
        "The other eigenvalues have negative real parts": all_of(*spectrum),
        "The zero eigenvalue crosses with non-zero speed": compare(
            there(_speed(algebra.determinant(branch.moved(rows)))), "!="
        ),
    }
    words = (
        "The Jacobian's block for {} is singular where {}. There its right and left null vectors are {} and "
        "{}. If zero is a simple eigenvalue that crosses as {} varies, and the others have negative real "
        "parts, the equation on the centre manifold has the quadratic coefficient {}. The small positive "
        "equilibria are stable, and the bifurcation is forward, if it is negative; and they are unstable, "
        "and it is backward, if it is positive."
    )
    where = equation(*next(iter(critical.items()))) if critical else threshold
    vectors = (equation(flow.name(name), sympy.Tuple(*vector)) for name, vector in (("w", w), ("v", v)))
    form.steps.append(
        say(words, branch.names(rows), where, *vectors, branch.parameter, equation(flow.name("a"), a))
    )
    if not (flow.is_positive(a) or flow.is_positive(-a)):
        with suppress(OutOfBudget, ZeroDivisionError):
            within(
                _SECONDS_FOR_THE_CUBIC_TERM,
                lambda: _add_cubic_term(form, branch, matrix, (v, w, second), critical),
            )
    return form


def _add_cubic_term(
    form: NormalForm, branch: Branch, matrix: sympy.Matrix, vectors: tuple[sympy.Matrix, ...], critical: State
) -> None:
    """Where the quadratic coefficient vanishes, the branch bends by h, with J h = -B(w, w)/2."""
    v, w, second = vectors
    bordered = matrix.row_join(w).col_join(v.T.row_join(sympy.zeros(1, 1)))
    h = algebra.solve_matrix(bordered, (-second / 2).col_join(sympy.zeros(1, 1)))[:-1, :]
    cubic = v.dot(branch.along(2, w, h) + branch.along(3, w, w, w) / 6).xreplace(critical)
    cubic = algebra.factor(
        algebra.factor(cubic).xreplace(solved(branch.flow, form.coefficients[0], branch.parameter))
    )
    form.coefficients.append(cubic)
    form.steps.append(
        say(
            "Where that vanishes, the sign of the cubic coefficient decides: {}.",
            equation(branch.flow.name("c"), cubic),
        )
    )


def hopf_thresholds(branch: Branch) -> Iterator[tuple[Rows, Formula]]:
    for rows in (rows for rows in branch.blocks if len(rows) > 1):
        formula, *_ = spectra.imaginary_pair(
            algebra.characteristic_coefficients(branch.matrix.extract(rows, rows))
        )
        yield rows, mapped(formula, algebra.factor)


def hopf(branch: Branch, rows: Rows, threshold: Formula) -> NormalForm:
    """By the first Lyapunov coefficient, in Kuznetsov's formula."""
    flow = branch.flow
    _, vanishing, squared = spectra.imaginary_pair(algebra.characteristic_coefficients(branch.moved(rows)))
    critical = solved(flow, algebra.factor(vanishing.xreplace({_SHIFT: sympy.S.Zero})), branch.parameter)

    def there(expression: sympy.Expr) -> sympy.Expr:
        return algebra.factor(expression.xreplace({_SHIFT: sympy.S.Zero})).xreplace(critical)

    if not critical and not algebra.is_zero(there(vanishing)):
        raise ComputationError("the Hopf condition could not be solved for a parameter")
    # An oscillation that leaves the absent states at zero takes place in their face.
    kept = [
        i
        for i in range(len(flow.states))
        if i not in branch.absent or not set(rows).isdisjoint(branch.absent)
    ]
    entries = [
        {
            tuple(map(kept.index, place)): there(entry)
            for place, entry in tensor.items()
            if set(place) <= set(kept)
        }
        for tensor in branch.tensors(3)
    ]
    squared = algebra.factor(there(squared))
    real_part = real_c1(entries, squared)
    hyperbolic = []
    for block in (block for block in branch.blocks if block != rows):
        for a in algebra.characteristic_factors(branch.matrix.extract(block, block)):
            hyperbolic += [
                compare(a[-1], "!="),
                *([compare(spectra.imaginary_pair(a)[1], "!=")] if len(a) > 2 else []),
            ]
    hypotheses = {
        "The coefficient is defined": _defined(
            real_part, squared, *branch.drift, *(e for t in entries for e in t.values())
        ),
        "No other eigenvalue is on the imaginary axis": all_of(*hyperbolic),
        "The pair crosses with non-zero speed": compare(algebra.factor(there(_speed(vanishing))), "!="),
    }
    words = (
        "By Orlando's formula, the Jacobian's block for {} has the eigenvalues ±i{} where {}, with {}. If "
        "they cross as {} varies and no other is on the imaginary axis, this is a Hopf point. By Kuznetsov's "
        "formula its first Lyapunov coefficient is {}. The small cycles attract within the centre manifold, "
        "and the bifurcation is supercritical, if it is negative; and it is subcritical if it is positive."
    )
    omega = flow.name("omega")
    where = equation(*next(iter(critical.items()))) if critical else conjuncts(threshold)[0]
    step = say(
        words,
        branch.names(rows),
        omega,
        where,
        equation(omega**2, squared),
        branch.parameter,
        equation(flow.name("l1"), real_part / omega),
    )
    return NormalForm(hypotheses, [real_part], [step])
