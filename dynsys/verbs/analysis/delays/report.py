"""The report on a delay equation."""

import math

import sympy

from dynsys.output.documents import Code, Document, Formula, Inline, Strong, Table, listed, number, relation
from dynsys.output.documents.formulas import equation_lines
from dynsys.verbs.analysis.delays.record import in_powers, variables
from dynsys.verbs.analysis.equilibria import write_equilibria
from dynsys.verbs.analysis.report import write_gaps
from dynsys.verbs.analysis.threshold import write_threshold
from dynsys.verbs.analysis.writer import ZERO, Writer, equilibrium_name
from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis.delays import Critical, DelaySurvey
from symbolic.analysis.stability.points import Point
from symbolic.delays.characteristic import on_the_axis
from symbolic.system import symbol

_LONGEST_INLINE = 10
_DIRECTIONS = {1: "to the right: destabilising", -1: "to the left: stabilising", 0: "they only touch"}


def write_report(survey: DelaySurvey, has_hidden_total: bool, budget: float) -> Document:
    writer, system = Writer(survey.found, budget), survey.system
    writer.heading("Model")
    writer.blocks += equation_lines(system, writer.math)
    values = [
        relation(writer.math(symbol(name)), "=", number(v, 10)) for name, v in system.parameters.items()
    ]
    writer.say(
        *(["The given values are ", *listed(values), ". "] if values else []),
        "At an equilibrium each delayed value equals the present one, which gives the equilibria and R0. "
        "Stability is found with the delays in place.",
    )
    for law in writer.setting.laws:
        writer.say(
            "Among the equilibria ",
            relation(writer.math(law.total), "=", writer.math(law.expression)),
            " is free.",
        )
    if has_hidden_total:
        writer.say(
            "The model conserves a total that counts what is within a delay, so the history picks one."
        )
    if system.events:
        writer.say("The model's events are left out: this is the analysis of the motion between them.")
    write_threshold(writer)
    write_equilibria(writer)
    for index in survey.formulas:
        _characteristic(writer, survey, index)
    if feasible := [item for item in enumerate(survey.found.points or ()) if item[1].is_feasible]:
        writer.heading("At the given values")
    for place, point in feasible:
        _point(writer, point)
        for critical in survey.critical.get(place, ()):
            _critical(writer, critical)
    write_gaps(writer)
    writer.explain_names()
    return Document(f"Analysis of {system.name}", writer.blocks)


def _characteristic(writer: Writer, survey: DelaySurvey, index: int) -> None:
    formulas, (root, frequency) = survey.formulas[index], variables(survey)
    found = formulas.characteristic
    writer.heading("Characteristic equation of ", equilibrium_name(index))
    there = ", with the states at their values there" * any(
        f.has(*survey.system.states) for f in found.factors
    )
    writer.say(f"It is stable if all roots of these factors have negative real parts{there}.")
    if writer.setting.laws:
        writer.say("Each conserved total adds a root 0, which does not count.")
    for place, factor in enumerate(found.factors):
        if place not in formulas.frequencies:
            writer.add(Formula(relation(writer.math(found.written(factor, root)), "=", ZERO)))
            continue
        (lag,), named = found.lags_in(factor), dict[sympy.Expr, sympy.Expr]()
        letters = [writer.setting.fresh_letter(*choices) for choices in ("pab", "qce", "ghk", "uvy")]
        parts = [
            _named(part, letters[k], named) if k < 4 else part for k, part in enumerate(found.parts(factor))
        ]
        whole = sympy.Add(
            *(in_powers(part, root) * sympy.exp(-k * root * lag) for k, part in enumerate(parts))
        )
        writer.add(Formula(relation(writer.math(whole), "=", ZERO)))
        for name, value in named.items():
            writer.equation(name, value)
        polynomial = in_powers(formulas.frequencies[place], frequency**2)
        if len(parts) == 2:
            (a, b), (c, d) = (on_the_axis(part, frequency) for part in parts)
            polynomial = (
                sympy.collect(sympy.expand(a**2 + b**2 - c**2 - d**2), frequency) if named else polynomial
            )
        writer.say("A pair of roots lies on the imaginary axis only at a frequency for which")
        writer.add(Formula(relation(writer.math(polynomial), "=", ZERO)))
        if all(writer.setting.sign(each) in (0, 1) for each in formulas.frequencies[place]):
            writer.say("There is no such frequency, so no delay makes a pair of these roots cross.")
        elif len(parts) == 2:
            writer.say("and only at the delays for which")
            for wave, top in ((sympy.cos, -a * c - b * d), (sympy.sin, b * c - a * d)):
                value = top / (c**2 + d**2)
                value = algebra.factor(value) if size(value) < 60 else value
                writer.add(Formula(relation(writer.math(wave(frequency * lag)), "=", writer.math(value))))
            is_fixed = not any(each.has(*lag.free_symbols) for each in writer.setting.written.equations)
            writer.say(
                "As the delay grows the pair moves right if that polynomial rises there, and else left."
                if is_fixed
                else "The coefficients depend on the delay, so the frequency does too: these are implicit."
            )


def _named(
    coefficients: list[sympy.Expr], letter: str, named: dict[sympy.Expr, sympy.Expr]
) -> list[sympy.Expr]:
    names = [
        symbol(f"{letter}{len(coefficients) - 1 - k}") if size(c) > _LONGEST_INLINE else c
        for k, c in enumerate(coefficients)
    ]
    named |= {name: c for name, c in zip(names, coefficients, strict=True) if name != c}
    return names


def _point(writer: Writer, point: Point) -> None:
    index, states = writer.found.formula_of(point), writer.setting.system.states
    where = listed(relation(writer.math(x), "=", number(v)) for x, v in zip(states, point.state, strict=True))
    words: list[Inline] = [
        "An equilibrium" if index is None else equilibrium_name(index),
        " at ",
        *where,
        " is ",
        Strong(point.stability),
        ".",
    ]
    if point.eigenvalues:
        root = point.eigenvalues[0]
        words += [" Its rightmost root has the real part ", number(root.real)]
        words += [" and the frequency ", number(abs(root.imag)), "."] if root.imag else ["."]
    writer.say(*words)


def _critical(writer: Writer, critical: Critical) -> None:
    name: list[Inline] = [writer.math(critical.name)] if critical.name.free_symbols else ["the delay"]
    scope: list[Inline] = ["For all values of ", *name]
    if critical.searched:
        low, high = critical.searched
        scope = [
            "With ",
            *name,
            " from ",
            number(low, 3),
            " to ",
            number(high, 3),
            ", as far as it was followed",
        ]
    if not critical.crossings:
        writer.say(*scope, ", no pair of roots crosses the imaginary axis.")
        return
    writer.say(
        *scope,
        ", pairs of roots cross at these Hopf points. ",
        Code("dynsys diagram"),
        " gives their cycles.",
    )
    rows: list[list[Inline]] = [
        [
            number(c.value, 9),
            *([number(c.spacing, 9)] if c.spacing else []),
            number(math.tau / c.frequency, 9),
            _DIRECTIONS[c.direction],
        ]
        for c in critical.crossings
    ]
    again = [] if critical.searched else ["and again every"]
    writer.add(Table([name[0], *again, "period", "direction"], rows))
