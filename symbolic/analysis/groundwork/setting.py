"""What every step of an analysis shares: the system made ready, its values, and what is assumed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from math import isnan, nan

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivatives
from symbolic.analysis.groundwork.equilibria import jacobian
from symbolic.analysis.groundwork.numbers import Values, float_of, precise, specialized
from symbolic.analysis.groundwork.powers import (
    is_root,
    merged_powers,
    powers_of_zero,
    whole_exponents,
    with_same_sign,
)
from symbolic.analysis.groundwork.samples import Samples
from symbolic.signs import default_assumptions, prove
from symbolic.signs.formulas import Formula, compare
from symbolic.switches.pieces import is_pulsed
from symbolic.system import System, symbol
from symbolic.transformations.conservation import conservation_laws, eliminate
from symbolic.transformations.pipeline import FOR_ANALYSIS, Prepared
from symbolic.transformations.positivity import nonnegative_states

_PROOF_EFFORT = 40
_MOST_TERMS_FOR_A_PROOF = 600


def _spellings(stems: Sequence[str]) -> Iterator[str]:
    return (stem * repeats for repeats in count(1) for stem in stems)


def _with_proportions(system: System) -> System:
    """Assume that a factor such as 1 - p stays positive, if it is so at the given values."""
    values = {name: precise(value) for name, value in system.exact_values().items()}
    factors = {part for e in system.equations for product in e.atoms(sympy.Mul) for part in product.args}
    shares = [1 - part for part in factors if part.is_Add and part.as_coeff_Add()[0] == 1]
    proportions = [s for s in shares if all(member in values for member in sympy.Add.make_args(s))]
    assumed = [sympy.Lt(share, 1) for share in sympy.ordered(proportions) if share.xreplace(values) < 1]
    return replace(system, assumptions=tuple(dict.fromkeys([*system.assumptions, *assumed])))


class Setting:
    """A system without the terms that its values turn off, with its conservation laws used up."""

    def __init__(self, system: System) -> None:
        self.written = system
        """As the user gave it."""
        self.pinned: dict[sympy.Symbol, sympy.Expr] = {}
        """Exponents that keep their given values."""
        self.presumed: dict[sympy.Basic, bool] = {}
        """Relations that `settled` took from the given values, and whether the assumptions imply each."""
        self.system = system = _with_proportions(Prepared(system, "analysis").through(*FOR_ANALYSIS).system)
        self.exact = system.exact_values()
        """The parameters' values as rationals; `values` has them as precise floats."""
        self.values = {name: precise(value) for name, value in self.exact.items()}
        start = [float_of(system.initial.get(name, sympy.nan), self.values) for name in system.state_names]
        self.start = [nan if value is None else value for value in start]
        """The initial state, with NaN for a value that was not given."""
        self.laws = conservation_laws(replace(system, events=()), self.start)
        self.reduced = eliminate(system, self.laws, self.start)
        initial = {symbol(name): value for name, value in system.initial.items()}
        totals = {law.total: law.expression.xreplace(initial) for law in self.laws}
        self.totals = {name: total for name, total in totals.items() if not total.has(*system.states)}
        """The conserved totals that the initial state fixes, in the user's parameters."""
        self.exact |= {name: specialized(total, self.exact) for name, total in self.totals.items()}
        self.values |= {name: precise(self.exact[name]) for name in self.totals}
        self.nonnegative = self._nonnegative()
        self.room: tuple[sympy.Expr, ...] = ()
        """Quantities such as N - I - R that stand for a population without being a state."""
        self._signs: dict[tuple[sympy.Expr, tuple[sympy.Expr, ...]], int | None] = {}

    def _nonnegative(self) -> tuple[sympy.Symbol, ...]:
        """The states that count as populations: all if the model says so, else those shown to stay so."""
        system = self.system
        if system.domain == "nonnegative":
            return system.states
        flags = zip(system.states, nonnegative_states(system), self.start, strict=True)
        return tuple(state for state, stays, start in flags if stays and not start < 0)

    def with_zeros(self, parameters: Sequence[sympy.Symbol]) -> Setting:
        """The setting in which some parameters, or time, are zero in the formulas."""
        if not parameters:
            return self
        zeros = dict.fromkeys(parameters, sympy.S.Zero)
        return self._with_equations([e.xreplace(zeros) for e in self.system.equations])

    def for_formulas(self, free: sympy.Symbol | None = None) -> Setting:
        """The setting in which the `whole_exponents`, other than the free one, are numbers.

        A switch between parameters, as in max(a - b, 0), becomes the branch that is taken and not its value.
        """
        pinned = {name: value for name, value in self.whole_exponents.items() if name != free}
        written = sympy.Tuple(*self.written.equations)
        absolutes = [part for part in written.atoms(sympy.Abs) if part.free_symbols <= self.values.keys()]
        equations = written.xreplace({u: sympy.Max(u.args[0], -u.args[0]) for u in absolutes})
        self.presume_switches(equations)
        equations = equations.xreplace(self._taken_branches(equations)).xreplace(pinned)
        setting = self if equations == written else self._with_equations(equations)
        setting.pinned = pinned
        return setting

    @property
    def whole_exponents(self) -> dict[sympy.Symbol, sympy.Expr]:
        return whole_exponents(self.system.equations, self.exact, self.nonnegative)

    def _with_equations(self, equations: Sequence[sympy.Expr]) -> Setting:
        setting = Setting(replace(self.system, equations=tuple(equations)))
        setting.written, setting.presumed = self.written, self.presumed
        return setting

    @property
    def fixed(self) -> list[sympy.Symbol]:
        """The parameters that left the equations on account of their values."""
        before, after = (sympy.Tuple(*one.equations).free_symbols for one in (self.written, self.system))
        return [p for p in self.written.parameter_symbols if p in self.pinned or p in before - after]

    @property
    def stated_assumptions(self) -> list[sympy.Basic]:
        """All that the formulas rest on, besides the signs of the parameters."""
        open_ones = (relation for relation, is_implied in self.presumed.items() if not is_implied)
        stated = dict.fromkeys([*self.system.assumptions, *open_ones])
        return [a for a in stated if getattr(a, "strict", a) == a or a.strict not in stated]

    @property
    def is_forced(self) -> bool:
        return any(equation.has(self.system.time) for equation in self.system.equations) or self.is_pulsed

    @cached_property
    def is_pulsed(self) -> bool:
        return is_pulsed(self.system)

    @property
    def has_all_values(self) -> bool:
        """False if a conserved total has no value, for want of an initial state."""
        return set(self.parameters) <= set(self.values)

    @cached_property
    def parameters(self) -> list[sympy.Symbol]:
        """Those that the equations depend on, with the conserved totals."""
        present = set().union(*(equation.free_symbols for equation in self.reduced.equations))
        return [name for name in self.reduced.parameter_symbols if name in present]

    @cached_property
    def jacobian(self) -> sympy.Matrix:
        """Of the reduced system."""
        return jacobian(self.reduced)

    @cached_property
    def tensors(self) -> list[dict[tuple[int, ...], sympy.Expr]]:
        """The non-zero first, second and third derivatives of the reduced system, by equation and states."""
        found = [self.jacobian.todok()]
        for _ in range(2):
            places, entries = list(found[-1]), list(found[-1].values())
            higher = derivatives(entries, self.reduced.states).todok()
            found.append({(*places[k], j): entry for (k, j), entry in higher.items()})
        return found

    def admits(self, values: Values) -> bool:
        """Whether values meet the model's assumptions, and leave a population's rates their signs."""
        keeps_signs = all(values[name] * (given or 1) >= 0 for name, given in self.values.items())
        return self._meets_assumptions(values) and (keeps_signs or not self.nonnegative)

    def _meets_assumptions(self, values: Values) -> bool:
        floats = {name: sympy.Float(value) for name, value in values.items()}
        try:
            return all(a.xreplace(floats) != sympy.false for a in (*self.reduced.assumptions, *self.presumed))
        except TypeError:
            # One side of a comparison is not real.
            return False

    @cached_property
    def assumptions(self) -> list[Formula]:
        values = {name: 1.0 if isnan(value) else value for name, value in self.reduced.parameters.items()}
        return default_assumptions(replace(self.reduced, parameters=values))

    @cached_property
    def typical(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Values at which to read the sign of a term: the given ones, with stand-ins for gaps and zeros."""
        ones = dict.fromkeys((*self.system.states, *(law.total for law in self.laws)), precise(1.0))
        return ones | {name: value or precise(1e-9) for name, value in self.values.items()}

    def full_state(self, reduced: Sequence[sympy.Expr]) -> tuple[sympy.Expr, ...]:
        """Every state, given those of the reduced system."""
        values = self.at(reduced)
        values |= {law.eliminated: algebra.factor(law.replacement.xreplace(values)) for law in self.laws}
        return tuple(values[state] for state in self.system.states)

    def at(self, reduced: Sequence[sympy.Expr]) -> dict[sympy.Symbol, sympy.Expr]:
        return dict(zip(self.reduced.states, reduced, strict=True))

    def settled(self, expression: sympy.Basic) -> sympy.Basic:
        """The expression `as_given`. What that presumes of the parameters is remembered, to be stated."""
        for power in powers_of_zero(expression):
            if (float_of(power.exp, self.values) or 0) > 0:
                constant = power.exp.as_coeff_Add()[0]
                self._presume(sympy.Gt(power.exp - constant, -constant))
        self.presume_switches(expression)
        return self.as_given(expression)

    def presume_switches(self, expression: sympy.Basic) -> None:
        for switch, taken in self._taken_branches(expression).items():
            if switch.is_Relational:
                self._presume(switch if taken else switch.negated)
            else:
                relation = sympy.Le if isinstance(switch, sympy.Min) else sympy.Ge
                for other in switch.args:
                    self._presume(relation(taken, other))

    def _presume(self, relation: sympy.Basic) -> None:
        if relation.is_Relational and relation not in self.presumed:
            self.presumed[relation] = False
            self.presumed[relation] = bool(prove(relation, self.assumptions, effort=_PROOF_EFFORT))

    def as_given(self, expression: sympy.Basic) -> sympy.Basic:
        """With each 0ⁿ, and each switch that no state moves, taken as it is at the given values."""
        for power in powers_of_zero(expression):
            is_defined = (float_of(power.exp, self.values) or 0) > 0
            expression = expression.xreplace({power: sympy.S.Zero if is_defined else sympy.nan})
        expression = expression.xreplace(self._taken_branches(expression))
        # Merging x·xⁿ would hide the factor x from the solver, so only a power of a power calls for it.
        is_nested = any(is_root(power.base) for power in expression.atoms(sympy.Pow))
        return self.without_absolutes(merged_powers(expression) if is_nested else expression)

    def without_absolutes(self, expression: sympy.Basic, facts: Sequence[sympy.Expr] = ()) -> sympy.Basic:
        """With |u| as u or -u, where the sign of u is known. SymPy writes it for the root of a square."""
        fixed = (part for part in expression.atoms(sympy.Abs) if not part.has(*self.system.states))
        signs = {part: self.sign(part.args[0], facts) for part in fixed}
        return expression.xreplace({part: sign * part.args[0] for part, sign in signs.items() if sign})

    def _taken_branches(self, expression: sympy.Basic) -> dict[sympy.Basic, sympy.Basic]:
        def taken(switch: sympy.Basic) -> sympy.Basic:
            if switch.is_Relational:
                return switch.xreplace(self.values).doit()
            choose = min if isinstance(switch, sympy.Min) else max
            return choose(switch.args, key=lambda branch: float_of(branch, self.values) or 0)

        switches = sympy.ordered(expression.atoms(sympy.Rel, sympy.Min, sympy.Max))
        return {switch: taken(switch) for switch in switches if switch.free_symbols <= self.values.keys()}

    def fresh(self, *stems: str) -> sympy.Symbol:
        """A symbol whose name the model does not use: the first stem that is free."""
        return symbol(next(name for name in _spellings(stems) if name not in self._taken))

    def fresh_letter(self, *stems: str) -> str:
        """A stem that can be numbered, as in a1, a2, ..., without meeting a name of the model."""
        used = {name.rstrip("0123456789").rstrip("_") for name in self._taken if name[-1].isdigit()}
        return next(stem for stem in _spellings(stems) if stem not in used)

    @cached_property
    def _taken(self) -> set[str]:
        system = self.reduced
        return {
            *system.parameters,
            *system.state_names,
            *system.observables,
            *system.definitions,
            system.time.name,
        }

    def sign(self, expression: sympy.Expr, positive: Iterable[sympy.Expr] = ()) -> int | None:
        """1, -1 or 0 if that sign follows from the assumptions and the given positive quantities."""
        sign, rest = self._open_part(expression, positive)
        if not sign or rest == 1:
            return sign
        whole = self._proved_sign(rest, tuple(positive)) if rest.is_Mul else None
        return whole and sign * whole

    def _open_part(
        self, expression: sympy.Expr, positive: Iterable[sympy.Expr] = ()
    ) -> tuple[int, sympy.Expr]:
        """A sign and a product of factors of unknown sign that, together, have the expression's sign."""
        facts = tuple(positive)
        number, parts = algebra.factors(expression)
        plainer = [(with_same_sign(part, self.sign), power) for part, power in parts]
        if plainer != parts:
            return self._open_part(sympy.Mul(number, *(part**power for part, power in plainer)), facts)
        sign, rest = int(sympy.sign(number)), []
        for part, power in parts:
            known = self._proved_sign(part, facts)
            if known is None:
                rest += [part ** (2 - power % 2)] if power > 0 or power % 2 else []
            else:
                sign *= known ** abs(power)
        return sign, sympy.Mul(*rest)

    def reduced_condition(self, expression: sympy.Expr, positive: Iterable[sympy.Expr] = ()) -> sympy.Expr:
        """A simpler expression that is positive exactly where this one is, for generic parameters."""
        sign, rest = self._open_part(expression, positive)
        return sign * sympy.Mul(*(part for part in sympy.Mul.make_args(rest) if part.as_base_exp()[1] != 2))

    def is_impossible(self, positive: Sequence[sympy.Expr], zero: Sequence[sympy.Expr]) -> bool:
        """Whether it is proved that the assumptions leave no values with these signs."""
        first, *others = zero
        given = [*self.assumptions, *(compare(p, ">") for p in positive), *(compare(z, "==") for z in others)]
        return bool(prove(compare(first, "!="), given, effort=_PROOF_EFFORT))

    @cached_property
    def _samples(self) -> Samples:
        return Samples(self.typical, self._meets_assumptions)

    def _proved_sign(self, factor: sympy.Expr, facts: tuple[sympy.Expr, ...]) -> int | None:
        if is_root(factor) and self.sign(factor.base, facts) == 1:
            return 1
        if (factor, facts) not in self._signs:
            given = [*self.assumptions, *(compare(fact, ">") for fact in facts)]
            # A rate that is zero in the file is taken as positive: formulas are for generic parameters.
            given += [compare(name, "!=") for name in factor.free_symbols if self.exact.get(name) == 0]
            is_small = len(factor.args) <= _MOST_TERMS_FOR_A_PROOF
            seen = self._samples.signs_seen(factor, facts) if is_small else {1, -1}
            attempts = [(sign, relation) for sign, relation in ((1, ">"), (-1, "<")) if -sign not in seen]
            proved = (
                s for s, relation in attempts if prove(compare(factor, relation), given, effort=_PROOF_EFFORT)
            )
            self._signs[factor, facts] = next(proved, None)
        return self._signs[factor, facts]
