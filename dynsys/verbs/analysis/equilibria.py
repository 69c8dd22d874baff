"""The report's sections on each equilibrium and on where equilibria meet."""

from collections.abc import Sequence

import sympy

from dynsys.output import documents
from dynsys.output.documents import Formula, Inline, Items, Math, Strong, joined, listed, relation
from dynsys.verbs.analysis.record import label
from dynsys.verbs.analysis.writer import ZERO, Writer, equilibrium_name
from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis.groundwork.hurwitz import oscillation_boundary, stability_conditions
from symbolic.analysis.groundwork.numbers import float_of
from symbolic.analysis.stability.conditions import Equilibrium, Factor
from symbolic.analysis.stability.hopf import ExactHopf
from symbolic.system import symbol

_MOST_SHOWN = 16
_HIGHEST_DEGREE_WRITTEN_OUT = 5
_FREQUENCY = Math("omega^2", r"\omega^2")
_ANGLE = Math("tan(theta/2)^2", r"\tan^2(\theta/2)")
_SIGNS = {1: ": always", -1: ": never", 0: ": never, as the two sides are equal", None: ""}


def write_equilibria(writer: Writer) -> None:
    found, word = writer.found, "fixed points" if writer.is_map else "equilibria"
    writer.heading(word.capitalize())
    if found.has_all_equilibria:
        which = "feasible " if found.lacks_negative_roots else ""
        writer.say(
            f"These are all the {which}{word}."
            if found.equilibria
            else f"For generic parameters there are no {which}{word}."
        )
    elif found.equilibria and any(p.is_feasible and found.formula_of(p) is None for p in found.points or ()):
        writer.say(
            f"There are more {word} than these: one at the given values, listed below, has no formula."
        )
    else:
        writer.say(f"There may be more {word} than these." if found.equilibria else "No formula was found.")
    shown = [(k, e) for k, e in enumerate(found.equilibria) if not e.is_never_feasible]
    if never := [equilibrium_name(k) for k, e in enumerate(found.equilibria) if e.is_never_feasible]:
        writer.say("Never feasible, and listed only in the JSON: ", *listed(never), ".")
    for index, equilibrium in shown[:_MOST_SHOWN]:
        kind = label(found, equilibrium)
        writer.heading(equilibrium_name(index), f": {kind}" if kind else "", level=2)
        _state(writer, equilibrium)
        _feasibility(writer, equilibrium)
        if equilibrium.factors is not None:
            _stability(writer, index, equilibrium, equilibrium.factors)
    if len(shown) > _MOST_SHOWN:
        writer.say(f"The JSON holds {len(shown) - _MOST_SHOWN} more.")
    _branchings(writer)


def _state(writer: Writer, equilibrium: Equilibrium) -> None:
    solution = equilibrium.solution
    values = dict(zip(writer.setting.system.states, equilibrium.state, strict=True))
    zeros = [writer.math(x) for x, value in values.items() if value == 0]
    if zeros:
        writer.add(Formula(joined([*zeros, ZERO], Math(" = ", "="))))
    for state, value in values.items():
        if value not in (0, state):
            writer.equation(state, value)
    if solution.free:
        writer.say("This is a family: ", *listed(map(writer.math, solution.free)), " may take any value.")
    if solution.equations:
        _unsolved(writer, equilibrium)


def _unsolved(writer: Writer, equilibrium: Equilibrium) -> None:
    solution = equilibrium.solution
    unknowns, coefficients = listed(map(writer.math, solution.unknowns)), solution.polynomial()
    if coefficients is None:
        writer.say("There is one for each solution in ", *unknowns, " of")
        for equation in solution.equations:
            writer.add(Formula(relation(writer.short(equation), "=", ZERO)))
        return
    if writer.setting.sign(coefficients[0]) == -1:
        coefficients = [-c for c in coefficients]
    writer.say("There is one for each real root ", *unknowns, " of")
    names = _polynomial(
        writer, solution.unknowns[0], coefficients, writer.setting.fresh_letter("c", "e", "g")
    )
    _positive_roots(writer, equilibrium, coefficients[-1], names)


def _positive_roots(
    writer: Writer, equilibrium: Equilibrium, constant: sympy.Expr, names: list[sympy.Expr]
) -> None:
    """Descartes' rule of signs, for a polynomial whose first coefficient has been made positive."""
    first, *middle, last = equilibrium.coefficient_signs or (None, None)
    if equilibrium.has_one_positive_root:
        writer.say("Exactly one root is positive.")
    if first is None or last is not None:
        return
    excess = writer.through_number(-constant)
    one, none = (writer.comparison(sign * (excess or -names[-1])) for sign in (1, -1))
    if set(middle) <= {0, first}:
        writer.say("One root is positive where ", one, ", and none where ", none, ".")
    elif len(middle) == 1:
        a, b, c = names
        writer.say(
            "One root is positive where ", one, ". Where ", none, " both are if ", writer.comparison(-b),
            " and ", relation(writer.math(b**2), ">", writer.math(4 * a * c)), ", and otherwise neither is.",
        )  # fmt: skip
    else:
        writer.say("The number of positive roots is odd where ", one, ", and even where ", none, ".")


def _polynomial(
    writer: Writer, variable: sympy.Symbol, coefficients: Sequence[sympy.Expr], stem: str
) -> list[sympy.Expr]:
    """Show a polynomial through named coefficients, then each coefficient; return the names."""
    names = [c if c.is_number else symbol(f"{stem}{k}") for k, c in enumerate(coefficients)]
    powers = [variable**power for power in reversed(range(len(names)))]
    first, *others = (
        _term(writer, name, power) for name, power in zip(names, powers, strict=True) if name != 0
    )
    signed = (Math(" - " + t.text[1:], t.latex) if t.text[0] == "-" else Math(" + ", "+") + t for t in others)
    writer.add(Formula(relation(sum(signed, first), "=", ZERO)))
    for name, coefficient in zip(names, coefficients, strict=True):
        if not name.is_number:
            writer.equation(name, coefficient)
    return names


def _term(writer: Writer, coefficient: sympy.Expr, power: sympy.Expr) -> Math:
    if coefficient.is_number or power == 1:
        return writer.math(coefficient * power)
    return writer.math(coefficient) + Math("*", "") + writer.math(power)


def _feasibility(writer: Writer, equilibrium: Equilibrium) -> None:
    conditions = equilibrium.feasible_if
    if conditions:
        sign = ">=" if equilibrium.solution.free else ">"
        writer.say("It is feasible where" if writer.setting.nonnegative else "It exists where")
        writer.add(Items([writer.comparison(c, sign, conditions[:k]) for k, c in enumerate(conditions)]))
    elif conditions is not None and writer.setting.nonnegative:
        writer.say("It is always feasible.")


def _stability(writer: Writer, index: int, equilibrium: Equilibrium, factors: list[Factor]) -> None:
    linear = [factor for factor in factors if factor.degree == 1]
    if linear:
        writer.say(f"{'Multipliers' if writer.is_map else 'Eigenvalues'} in closed form:")
        writer.add(Items([writer.short(-_displayed(writer, factor)[1]) for factor in linear]))
    letters = (letter for letter in "abdfhnpqruv" if writer.setting.fresh_letter(letter) == letter)
    facts, oscillating = equilibrium.feasible_if or [], []
    open_conditions = list(map(writer.comparison, equilibrium.smooth_if))
    for place, factor in enumerate(factors):
        if (index, place) in writer.numbers:
            open_conditions += _invasion(writer, (index, place), factor)
        elif factor.degree == 1:
            open_conditions += [writer.comparison(c.best, ">", facts) for c in factor.conditions if c.is_open]
        else:
            names = _characteristic_factor(writer, equilibrium, factor, next(letters, "aa"))
            open_conditions += _hurwitz(writer, factor, names, facts)
            oscillating.append((factor, names, writer.found.hopf.get((index, place))))
    _verdict(writer, equilibrium, list(dict.fromkeys(open_conditions)))
    for factor, names, exact in oscillating:
        _oscillation(writer, factor, names, exact)


def _invasion(writer: Writer, place: tuple[int, int], factor: Factor) -> list[Math]:
    """Define the number that decides a factor, and return its condition if that is open."""
    number, symbol_ = writer.found.invasions[place], writer.numbers[place]
    name, invaders = writer.math(symbol_), listed(map(writer.math, number.invaders))
    below, sign = relation(name, "<", Math("1", "1")), factor.conditions[-1].sign
    if symbol_ not in writer.defined:
        writer.defined.add(symbol_)
        writer.say("The invasion number of ", *invaders, " here, by the next-generation method, is")
        left = name
        if number.in_states != number.formula:
            left = relation(name, "=", writer.short(number.in_states))
        if left is name or writer.is_brief(number.formula, 20):
            left = relation(left, "=", writer.short(number.formula))
        conditions = writer.found.equilibria[place[0]].feasible_if or ()
        exists = all((float_of(c, writer.setting.values) or 0) > 0 for c in conditions)
        value = float_of(number.formula, writer.setting.values) if exists else None
        writer.add(Formula(left if value is None else relation(left, "=", documents.number(value))))
        writer.use_reproduction_number(number.formula, symbol_)
    if factor.degree > 1:
        word = "multipliers" if writer.is_map else "eigenvalues"
        writer.say(
            f"The {factor.degree} {word} that belong to ", *invaders, " are all stable if and only if ",
            below, f"{_SIGNS[sign]}. The leading one is real.",
        )  # fmt: skip
    return [below] if sign is None else []


def _displayed(writer: Writer, factor: Factor) -> list[sympy.Expr]:
    """Each coefficient in the parameters, unless it is much shorter in the equilibrium's coordinates."""
    if factor.in_states is None:
        return factor.coefficients
    pairs = zip(factor.coefficients, factor.in_states, strict=True)
    return [
        written if writer.is_brief(written, 12) or size(written) <= size(held) else held
        for written, held in pairs
    ]


def _characteristic_factor(
    writer: Writer, equilibrium: Equilibrium, factor: Factor, stem: str
) -> list[sympy.Expr]:
    """Show the factor; if its coefficients are long, through the entries of the Jacobian."""
    coefficients, entries = _displayed(writer, factor), {}
    if factor.in_entries is not None and not all(writer.is_brief(c, 50) for c in coefficients):
        coefficients = factor.in_entries
        entries = {
            name: entry
            for name, entry in equilibrium.entries.items()
            if any(c.has(name) for c in coefficients)
        }
    is_whole = len(equilibrium.factors or ()) == 1
    opening = (
        "The characteristic equation is" if is_whole else "A factor of the characteristic polynomial gives"
    )
    in_states = any(c.has(*writer.setting.system.states) for c in (*coefficients, *entries.values()))
    writer.say(opening, ", with the states at their values here," if in_states else "")
    names = _polynomial(writer, writer.setting.fresh("lambda", "s", "z"), coefficients, stem)
    if entries:
        writer.say("in terms of these entries of the Jacobian:")
    for name, entry in entries.items():
        writer.add(Formula(relation(writer.math(name), "=", writer.math(entry))))
    return names


def _hurwitz_quantities(writer: Writer, factor: Factor, names: list[sympy.Expr]) -> list[Math]:
    """The quantities that must be positive, in the names of the coefficients."""
    if factor.degree <= (3 if writer.is_map else _HIGHEST_DEGREE_WRITTEN_OUT):
        quantities = stability_conditions(names, writer.setting.system.kind)
        return [writer.math(algebra.cancel(quantity)) for quantity in quantities]
    minors = [Math(f"Delta{k}", rf"\Delta_{{{k}}}") for k in range(1, factor.degree)]
    if writer.is_map:
        alternating = sum((-1) ** k * a for k, a in enumerate(names))
        return [writer.math(alternating), *minors, writer.math(sum(names))]
    return [*minors, writer.math(names[-1])]


def _hurwitz(writer: Writer, factor: Factor, names: list[sympy.Expr], facts: list[sympy.Expr]) -> list[Math]:
    """List the conditions with what is proved of each, and return those that stay open."""
    conditions = [relation(quantity, ">", ZERO) for quantity in _hurwitz_quantities(writer, factor, names)]
    region = "inside the unit circle (Jury)" if writer.is_map else "in the left half plane (Routh-Hurwitz)"
    has_minors = any("Delta" in condition.text for condition in conditions)
    minors: list[Inline] = (
        [", with ", Math("Delta", r"\Delta"), " the Hurwitz determinants,"] if has_minors else []
    )
    writer.say(f"Its roots are all {region}", *minors, " if and only if")
    remarks = [_SIGNS[c.sign] for c in factor.conditions]
    writer.add(Items([[shown, remark] for shown, remark in zip(conditions, remarks, strict=True)]))
    return [
        writer.comparison(c.simplest, ">", facts)
        if c.simplest is not None and writer.is_brief(c.simplest)
        else shown
        for shown, c in zip(conditions, factor.conditions, strict=True)
        if c.is_open
    ]


def _verdict(writer: Writer, equilibrium: Equilibrium, open_conditions: list[Math]) -> None:
    opening = "It" if equilibrium.feasible_if == [] else "Where it is feasible it"
    stability, smooth_if = (
        equilibrium.stability_where_smooth,
        list(map(writer.comparison, equilibrium.smooth_if)),
    )
    if smooth_if:
        writer.say("This linearisation holds only where ", *listed(smooth_if), ", as at the given values.")
    if stability in ("stable", "unstable") and smooth_if:
        writer.say(f"{opening} is ", Strong(stability), " where ", *listed(smooth_if), ".")
    elif stability in ("stable", "unstable"):
        writer.say(f"{opening} is ", Strong(f"always {stability}"), ".")
    elif stability == "critical":
        writer.say("One condition is always an equality, so the linearisation cannot show that it is stable.")
        if open_conditions and all(f.degree == 1 for f in equilibrium.factors or () if f.is_neutral):
            writer.say("The other modes decay if and only if")
            writer.add(Items(open_conditions))
    else:
        writer.say(f"{opening} is ", Strong("linearly stable"), " if and only if")
        writer.add(Items(open_conditions))


def _oscillation(writer: Writer, factor: Factor, names: list[sympy.Expr], exact: ExactHopf | None) -> None:
    kind = writer.setting.system.kind
    if not factor.may_oscillate:
        return
    name = Strong("Neimark-Sacker" if writer.is_map else "Hopf")
    crossing = relation(_hurwitz_quantities(writer, factor, names)[-2], "=", ZERO)
    writer.say(
        "A ", name, " bifurcation needs ", crossing, " with the other conditions met.",
        " The pair crosses if that quantity has a non-zero derivative in the parameter that is varied.",
    )  # fmt: skip
    if factor.degree <= _HIGHEST_DEGREE_WRITTEN_OUT:
        squared = algebra.factor(oscillation_boundary(names, kind).frequency_squared)
        writer.say(
            "There the angle of rotation is given by" if writer.is_map else "There the frequency is given by"
        )
        writer.add(Formula(relation(_ANGLE if writer.is_map else _FREQUENCY, "=", writer.math(squared))))
    if exact is not None and writer.is_brief(exact.critical, 120):
        _exact_hopf(writer, exact)


def _exact_hopf(writer: Writer, exact: ExactHopf) -> None:
    name = writer.math(exact.parameter)
    writer.say("Solved for ", name, ", with what follows at that value:")
    writer.equation(name, exact.critical, valued=True)
    speed = Math(f"d Re(lambda)/d {name.text}", rf"\frac{{d\,\mathrm{{Re}}\,\lambda}}{{d{name.latex}}}")
    for left, right in (
        (_FREQUENCY, exact.frequency_squared),
        (speed, exact.speed),
        (Math("l1", "l_1"), exact.l1),
    ):
        if right is not None:
            writer.equation(left, right, valued=True)
    if not any(c.kind == "H" and c.parameter == exact.parameter for c in writer.found.critical):
        writer.say(
            "This is a Hopf point only where ", relation(_FREQUENCY, ">", ZERO), " and the state is feasible."
        )
    if exact.sign:
        sort = "subcritical" if exact.sign > 0 else "supercritical"
        writer.say(
            "The sign of ", Math("l1", "l_1"), " is fixed: every such Hopf point is ", Strong(sort), "."
        )


def _branchings(writer: Writer) -> None:
    equilibria = writer.found.equilibria
    # Two roots cannot meet where they are feasible if at most one is ever positive.
    shown = [b for b in writer.found.branchings if b.kind != "fold" or equilibria[b.pair[0]].most_roots > 1]
    if shown:
        writer.heading("Where equilibria meet")
    for branching in shown[: 2 * _MOST_SHOWN]:
        first, second = map(equilibrium_name, branching.pair)
        pair: list[Inline] = (
            ["Two roots of ", first] if branching.kind == "fold" else [first, " and ", second]
        )
        opening: list[Inline] = [*pair, " meet at a ", Strong(branching.kind), " bifurcation where"]
        if branching.kind == "fold" and not writer.is_brief(branching.condition, 60):
            writer.say(*opening, " the discriminant of its polynomial is zero.")
        else:
            writer.say(*opening)
            writer.add(Formula(writer.comparison(branching.condition, "=")))
