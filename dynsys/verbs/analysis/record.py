"""The findings as JSON: every formula is a SymPy string, written out in the model's own names."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy

from dynsys.output.documents import plain
from dynsys.verbs.analysis.theorems import Theorems
from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis.findings import Findings
from symbolic.analysis.groundwork.abbreviations import oriented
from symbolic.analysis.groundwork.equilibria import in_radicals
from symbolic.analysis.groundwork.hurwitz import oscillation_boundary
from symbolic.analysis.groundwork.numbers import float_of
from symbolic.analysis.groundwork.powers import written_out
from symbolic.analysis.groundwork.solver import Solution
from symbolic.analysis.invasion.invaders import InvasionNumber
from symbolic.analysis.stability.conditions import Equilibrium, Factor
from symbolic.analysis.stability.critical import CriticalValue
from symbolic.analysis.stability.hopf import ExactHopf
from symbolic.analysis.stability.points import Point
from symbolic.system import symbol

Record = dict[str, Any]
_LONGEST_TIDIED = 200
_LONGEST_PLAIN_CONDITION = 3
_LONGEST_FORMULA = 40_000
"""In names and numbers. A longer formula is null: printing it would take longer than finding it did."""


def is_about_infection(found: Findings) -> bool:
    """Whether the model's own words suggest an epidemic and not, say, a predator. It affects wording only."""
    system = found.setting.system
    if found.generation is None:
        return False
    words = " ".join(
        [system.name, system.description, *(note.description for note in system.annotations.values())]
    )
    has_rate = any(name.lower().startswith(("beta", "β")) for name in system.parameters)
    has_class = any(state.name[0] in "IiEV" for state in found.generation.infected)
    has_class |= {"s", "r"} <= {name.lower() for name in system.state_names}
    return has_rate or has_class or bool(re.search("infect|disease|epidem", words.lower()))


def label(found: Findings, equilibrium: Equilibrium) -> str:
    """What kind of equilibrium it is, in a word, if there is one."""
    empty = {x for x, value in zip(found.setting.system.states, equilibrium.state, strict=True) if value == 0}
    infected = set(found.generation.infected) if found.generation and is_about_infection(found) else set()
    if len(empty) == len(equilibrium.state) and empty != infected:
        return "trivial"
    if infected:
        return "disease-free" if infected <= empty else "endemic"
    return ("boundary" if empty else "interior") if found.setting.nonnegative else ""


def R0_name(found: Findings) -> sympy.Symbol:
    return found.setting.fresh("R0", "R_0", "R_basic")


def invasion_names(found: Findings) -> dict[tuple[int, int], sympy.Symbol]:
    """R0, R1, ... for the invasion numbers, except those that would hide a condition as plain as r > h."""
    stem = found.setting.fresh_letter("R", "Rinv")
    by_formula: dict[sympy.Expr, sympy.Symbol] = {}
    names, infected = {}, found.generation.infected if found.generation else ()
    for (k, j), number in sorted(found.invasions.items()):
        condition = (found.equilibria[k].factors or [])[j].conditions[-1]
        is_strain = k == found.disease_free and set(number.invaders) <= set(infected)
        if _is_R0(found, k, number):
            names[k, j] = R0_name(found)
        elif (
            is_strain
            or len(number.invaders) > 1
            or (condition.is_open and size(condition.best) > _LONGEST_PLAIN_CONDITION)
        ):
            names[k, j] = by_formula.setdefault(number.formula, symbol(f"{stem}{len(by_formula) + 1}"))
    return names


def _is_R0(found: Findings, index: int, number: InvasionNumber) -> bool:
    generation = found.generation
    if generation is None or generation.R0 is None or index != found.disease_free:
        return False
    at = dict(zip(found.setting.system.states, generation.state, strict=True))
    is_alone = set(number.invaders) <= set(generation.infected) and not isinstance(generation.R0, sympy.Max)
    return is_alone and float_of(number.in_states.xreplace(at) - generation.R0, found.setting.typical) == 0


class Recorder:
    """Writes the JSON, and remembers the expression behind each string."""

    def __init__(self, found: Findings, theorems: Theorems) -> None:
        self._found, self._setting, self._theorems = found, found.setting, theorems
        self._numbers = invasion_names(found)
        self._texts: dict[sympy.Expr, str] = {}
        self._roots: Mapping[sympy.Symbol, sympy.Expr] = {}
        """While one root of a quadratic is being written, its value."""

    @property
    def expressions(self) -> dict[str, sympy.Expr]:
        return {text: expression for expression, text in self._texts.items()}

    def _text(self, expression: sympy.Expr | None) -> str | None:
        if expression is None:
            return None
        written = sympy.sympify(expression, strict=True)
        if size(written) > _LONGEST_FORMULA:
            return None
        if size(written) <= _LONGEST_TIDIED:
            written = sympy.Add(*(oriented(term, self._setting) for term in sympy.Add.make_args(written)))
        written = written_out(written.xreplace(self._roots), self._setting.totals)
        if written not in self._texts:
            if size(written) > _LONGEST_FORMULA:
                return None
            self._texts[written] = plain(written)
        return self._texts[written]

    def _list(self, expressions: Iterable[sympy.Expr] | None) -> list[str | None] | None:
        return None if expressions is None else list(map(self._text, expressions))

    def _matrix(self, matrix: sympy.Matrix | None) -> list[list[str | None]] | None:
        if matrix is None:
            return None
        texts = {place: self._text(entry) for place, entry in matrix.todok().items()}
        return [[texts.get((i, j), "0") for j in range(matrix.cols)] for i in range(matrix.rows)]

    def _named(self, names: Iterable[sympy.Symbol], expressions: Iterable[sympy.Expr]) -> Record:
        return {name.name: self._text(value) for name, value in zip(names, expressions, strict=True)}

    def _mapping(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> Record:
        return self._named(values, values.values())

    def record(self) -> Record:
        found, setting = self._found, self._setting
        return {
            "states": list(setting.system.state_names),
            "assumptions": list(map(plain, setting.stated_assumptions)),
            "fixed_parameters": {name.name: float(setting.exact[name]) for name in setting.fixed},
            "jacobian": self._matrix(found.jacobian),
            **self._structure(),
            "R0": self._R0(),
            "reproduction": self._reproduction(),
            "forcing": self._forcing(),
            "equilibria": [entry for k in range(len(found.equilibria)) for entry in self._equilibria(k)],
            "equilibria_are_complete": found.has_all_equilibria and not found.lacks_negative_roots,
            "bifurcation_conditions": [
                {"type": b.kind, "equilibria": [f"X{k}" for k in b.pair], "zero": self._text(b.condition)}
                for b in found.branchings
            ],
            "global_stability": [
                {
                    "equilibrium": f"X{k}",
                    "region": list(map(plain, theorem.region)),
                    "method": theorem.method,
                    "function": self._text(theorem.function),
                    "proof": list(theorem.proof),
                }
                for k, theorem in self._theorems.items()
                if theorem
            ],
            "numeric_equilibria": None if found.points is None else list(map(self._numeric, found.points)),
            "numeric_equilibria_are_complete": found.has_all_points and not found.has_family,
            "critical_values": list(map(self._critical, found.critical)),
            "missing": [{"step": gap.step, "reason": gap.reason} for gap in found.gaps],
        }

    def _structure(self) -> Record:
        found, setting = self._found, self._setting
        reduced = zip(setting.reduced.state_names, map(plain, setting.reduced.equations), strict=True)
        return {
            "conservation_laws": [
                {
                    "total": law.total.name,
                    "expression": plain(law.expression),
                    "eliminated": law.eliminated.name,
                    "value": self._text(setting.totals.get(law.total)),
                }
                for law in setting.laws
            ],
            "reduced_system": dict(reduced) if setting.laws else None,
            "nonnegative": [state.name for state in found.stay_nonnegative],
            "invariant_region": [
                {"amount": self._text(b.amount), "at_most": self._text(b.limit)} for b in found.bounds
            ],
            "parameter_products": [
                {
                    "parameters": list(map(str, p.parameters)),
                    "products": list(map(plain, p.products)),
                    "rescaled_states": list(map(str, p.rescaled)),
                }
                for p in found.products
            ],
        }

    def _R0(self) -> str | None:
        """A formula if there is one, and otherwise the number."""
        found, generation = self._found, self._found.generation
        if generation is None:
            return None
        formula, value = found.forcing.R0 if found.forcing else generation.R0, found.R0_value
        return self._text(formula if formula is not None or value is None else sympy.Float(value, 10))

    def _reproduction(self) -> Record | None:
        found, generation, setting = self._found, self._found.generation, self._setting
        if generation is None:
            return None
        direction = found.direction

        def in_full(formula: sympy.Expr | None) -> str | None:
            return self._text(None if formula is None else formula.xreplace(generation.held))

        return {
            "infected": [state.name for state in generation.infected],
            "value": found.R0_value,
            "disease_free_state": self._named(setting.system.states, generation.state),
            "new_infections": self._mapping(generation.new_infections),
            "F": self._matrix(generation.F),
            "V": self._matrix(generation.V),
            "next_generation_matrix": self._matrix(generation.K),
            "threshold": self._text(generation.threshold),
            "critical": found.threshold and {p.name: in_full(v) for p, v in found.threshold.items()},
            "sensitivity": {
                name.name: {"index": self._text(index), "value": float_of(index, setting.values)}
                for name, index in found.sensitivity.items()
            },
            "direction": direction and direction.verdict,
            "centre_manifold_coefficient": direction and in_full(direction.coefficient),
            "backward_if": direction and in_full(direction.backward_if),
            "direction_if": direction and [in_full(lead.lhs - lead.rhs) for lead in direction.provided],
        }

    def _forcing(self) -> Record | None:
        forcing, generation = self._found.forcing, self._found.generation
        if forcing is None:
            return None
        return {
            "period": self._text(forcing.period),
            "means": self._mapping(forcing.means),
            "R0": forcing.threshold and forcing.threshold.R0,
            "floquet_exponent": forcing.threshold and forcing.threshold.exponent,
            "R0_of_the_averaged_model": generation.value
            if generation and forcing.period is not None
            else None,
            "disease_free_start": forcing.threshold
            and dict(zip(self._setting.system.state_names, forcing.threshold.start, strict=True)),
            "disease_free_means": forcing.orbit and self._mapping(forcing.orbit.means),
        }

    def _equilibria(self, index: int) -> Iterator[Record]:
        """One entry for each root that can be written with square roots, or else one for them all."""
        equilibrium = self._found.equilibria[index]
        solution, states = equilibrium.solution, self._setting.reduced.states
        for form in in_radicals(solution):
            self._roots = {x: form.state[states.index(x)] for x in solution.unknowns if form.is_closed_form}
            entry = self._equilibrium(index, form)
            self._roots = {}
            yield entry

    def _equilibrium(self, index: int, form: Solution) -> Record:
        found, equilibrium = self._found, self._found.equilibria[index]
        radicands = {
            p.base for root in self._roots.values() for p in root.atoms(sympy.Pow) if p.exp == sympy.S.Half
        }
        feasible_if = equilibrium.feasible_if
        if feasible_if is not None:
            feasible_if = [*sympy.ordered(radicands), *feasible_if]
        return {
            "name": f"X{index}",
            "label": label(found, equilibrium),
            "state": self._named(self._setting.system.states, equilibrium.state),
            "unknowns": [x.name for x in form.unknowns],
            "equations": self._list(form.equations),
            "polynomial": self._list(form.polynomial()),
            "free": [x.name for x in form.free],
            "feasible_if": self._list(feasible_if),
            **self._stability(index),
        }

    def _stability(self, index: int) -> Record:
        equilibrium = self._found.equilibria[index]
        if equilibrium.factors is None:
            return {}
        variable = self._setting.fresh("s", "z", "lam")
        polynomials = [factor.coefficients for factor in equilibrium.factors]
        product = sympy.Mul(*(algebra.from_coefficients(p, variable) for p in polynomials))
        oscillations = [
            self._oscillation(factor, self._found.hopf.get((index, place)))
            for place, factor in enumerate(equilibrium.factors)
            if factor.may_oscillate
        ]
        return {
            "characteristic_variable": variable.name,
            "characteristic_polynomial": self._text(product),
            "characteristic_coefficients": self._list(algebra.product_coefficients(polynomials)),
            "eigenvalues": self._list(-p[1] for p in polynomials if len(p) == 2),
            "stability": equilibrium.stability,
            "stable_if": self._list(equilibrium.stable_if),
            "invasion_numbers": [
                {
                    "name": self._numbers[place].name if place in self._numbers else None,
                    "invaders": [x.name for x in number.invaders],
                    "formula": self._text(number.formula),
                }
                for place, number in sorted(self._found.invasions.items())
                if place[0] == index
            ],
            "neimark_sacker" if self._setting.system.kind == "map" else "hopf": oscillations,
        }

    def _oscillation(self, factor: Factor, exact: ExactHopf | None) -> Record:
        boundary = oscillation_boundary(factor.coefficients, self._setting.system.kind)
        *earlier, vanishing, last = factor.conditions
        entry: Record = {
            "zero": self._text(vanishing.best),
            "positive": self._list(c.best for c in (*earlier, last) if c.sign != 1),
            "frequency_squared": self._text(boundary.frequency_squared),
        }
        if exact is not None:
            entry |= {
                "critical": self._mapping({exact.parameter: exact.critical}),
                "speed": self._text(exact.speed),
                "l1": self._text(exact.l1),
            }
        return entry

    def _state(self, point: Point) -> dict[str, float]:
        return dict(zip(self._setting.system.state_names, point.state, strict=True))

    def _critical(self, critical: CriticalValue) -> Record:
        return {
            "type": critical.kind,
            "parameters": {critical.parameter.name: critical.value},
            "equilibrium": f"X{critical.equilibrium}",
            "state": self._state(critical.point),
            "period": critical.point.period,
            "l1": critical.point.l1,
            "speed": critical.speed,
        }

    def _numeric(self, point: Point) -> Record:
        index = self._found.formula_of(point)
        return {
            "equilibrium": None if index is None else f"X{index}",
            "state": self._state(point),
            "feasible": point.is_feasible,
            "eigenvalues": [[z.real, z.imag] for z in point.eigenvalues],
            "stability": point.stability,
            "bifurcation": point.bifurcation,
            "period": point.period,
            "l1": point.l1,
        }
