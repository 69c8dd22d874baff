"""The findings as a report: the model's structure here, and the other sections in the modules beside this."""

import sympy

from dynsys.output.documents import (
    Code,
    Document,
    Formula,
    Inline,
    Items,
    Math,
    Paragraph,
    Strong,
    listed,
    number,
    relation,
)
from dynsys.output.documents.formulas import definitions_shown, equation_lines
from dynsys.verbs.analysis.equilibria import write_equilibria
from dynsys.verbs.analysis.theorems import Attraction, Theorems
from dynsys.verbs.analysis.threshold import write_threshold
from dynsys.verbs.analysis.values import write_values
from dynsys.verbs.analysis.writer import Writer, equilibrium_name
from symbolic.algebra.sizes import size
from symbolic.analysis.findings import Findings
from symbolic.definitions import DefinitionNames
from symbolic.forcing import SWITCHES
from symbolic.system import System

_MOST_STATES_SHOWN = 30
_LARGEST_MATRIX_SHOWN = 8
_LONGEST_INLINE = 50


def write_report(found: Findings, theorems: Theorems, budget: float) -> Document:
    writer = Writer(found, budget)
    for section in (_model, _conservation, _regions, _products, _jacobian):
        section(writer)
    write_threshold(writer)
    write_equilibria(writer)
    _global_stability(writer, theorems)
    write_values(writer)
    write_gaps(writer)
    writer.explain_names()
    return Document(f"Analysis of {found.setting.system.name}", writer.blocks)


def _equations(writer: Writer, system: System) -> None:
    if len(system.states) > _MOST_STATES_SHOWN:
        writer.say(f"There are {len(system.states)} equations.")
    else:
        writer.blocks += equation_lines(system, writer.math)


def _model(writer: Writer) -> None:
    setting, system = writer.setting, writer.setting.system
    writer.heading("Model")
    if system.description:
        writer.say(system.description)
    _equations(writer, system)
    known = [name for name in setting.parameters if name.name in system.parameters]
    if known and len(known) <= 4 * _MOST_STATES_SHOWN:
        values = (
            relation(writer.math(name), "=", number(system.parameters[name.name], 10)) for name in known
        )
        assumed = list(map(writer.math, setting.stated_assumptions))
        stated = [" Also assumed: ", *listed(assumed), "."] if assumed else []
        writer.say(
            "The given values are ",
            *listed(values),
            ". Formulas hold for generic parameters with the same signs; a zero counts as positive.",
            *stated,
        )
    for names, reason in (
        (list(setting.pinned), "a negative number has a real power only if the exponent is whole"),
        (
            [name for name in setting.fixed if name not in setting.pinned],
            "these values turn a term off or fix it",
        ),
    ):
        if 0 < len(names) <= _MOST_STATES_SHOWN:
            fixed = (relation(writer.math(p), "=", number(system.parameters[p.name], 10)) for p in names)
            writer.say("The formulas are for ", *listed(fixed), f", since {reason}.")
    written, kept = (sympy.Tuple(*one.equations).atoms(*SWITCHES) for one in (setting.written, system))
    if len(kept) < len(written):
        writer.say(
            "Switches that never act at the given values are left out. The formulas hold while that is so."
        )
    if any(equation.has(*SWITCHES) for equation in system.equations):
        writer.say(
            "The equations have switches. Derivatives, and all that follows from them, hold away from these."
        )
    if setting.is_pulsed:
        writer.say(
            "The pulses count in the threshold and the equilibria. The rest is the motion between them."
        )
    elif system.events:
        writer.say("The model's events are left out: this is the analysis of the motion between them.")


def _conservation(writer: Writer) -> None:
    setting = writer.setting
    if not setting.laws:
        return
    writer.heading("Conservation laws")
    for law in setting.laws[:_MOST_STATES_SHOWN]:
        statement = relation(writer.math(law.expression), "=", writer.math(law.total))
        if (total := setting.totals.get(law.total)) is not None:
            statement = relation(
                statement, "=", number(float(total), 10) if total.is_number else writer.math(total)
            )
        writer.add(Formula(statement))
    removed = listed(writer.math(law.eliminated) for law in setting.laws)
    writer.say("Eliminating ", *removed, " leaves the system to which eigenvalues and stability refer:")
    _equations(writer, setting.reduced)


def _regions(writer: Writer) -> None:
    found, system = writer.found, writer.setting.system
    unproved = [x for x in system.states if x not in found.stay_nonnegative]
    if not found.stay_nonnegative and system.domain != "nonnegative":
        return
    writer.heading("Positivity and invariant region")
    if not unproved:
        within = " within the bounds below" if writer.setting.room else " at the given parameter values"
        writer.say(f"No state turns negative from a non-negative start{within}.")
    else:
        statements = [
            (found.stay_nonnegative, "These states stay non-negative: "),
            (found.held_by_others, "These do as long as all the others do: "),
            ([x for x in unproved if x not in found.held_by_others], "It was not proved for "),
        ]
        sentences = (
            (words, *listed(map(writer.math, states)), ". ") for states, words in statements if states
        )
        writer.say(*(part for sentence in sentences for part in sentence))
    if found.bounds:
        writer.say("A non-negative solution that starts within all of these bounds stays within them:")
        for bound in found.bounds:
            writer.add(Formula(relation(writer.math(bound.amount), "<=", writer.short(bound.limit))))


def _products(writer: Writer) -> None:
    if writer.found.products:
        writer.heading("Parameters that act together")
    for group in writer.found.products:
        names = listed(map(writer.math, group.parameters))
        rescaled = map(writer.math, group.rescaled)
        opening = ["If ", *listed(rescaled), " may be rescaled, the"] if group.rescaled else ["The"]
        if group.products:
            products = listed(map(writer.math, group.products))
            writer.say(*opening, " equations depend on ", *names, " only through ", *products, ".")
        else:
            writer.say(*opening, " equations do not depend on ", *names, ".")


def _jacobian(writer: Writer) -> None:
    matrix, system = writer.found.jacobian, writer.setting.system
    if matrix is None:
        return
    writer.heading("Jacobian")
    entries = matrix.todok()
    if len(entries) > 4 * _MOST_STATES_SHOWN:
        writer.say(f"It has {len(entries)} non-zero entries, which the JSON holds.")
        return
    shown = matrix.applyfunc(DefinitionNames(definitions_shown(system)))
    widths = [max(map(size, shown.col(j))) for j in range(shown.cols)]
    if shown.rows <= _LARGEST_MATRIX_SHOWN and sum(widths) <= 45:
        writer.say("Rows and columns are in the order ", *listed(map(writer.math, system.states), ", "), ".")
        writer.add(Formula(relation(Math("J", "J"), "=", writer.math(shown))))
        return
    writer.say("Its non-zero entries, by equation and state:")
    for i, j in sorted(entries):
        row, column = writer.math(system.states[i]), writer.math(system.states[j])
        place = Math(f"J[{row.text}, {column.text}]", f"J_{{{row.latex},\\,{column.latex}}}")
        writer.add(Formula(relation(place, "=", writer.math(shown[i, j]))))


def _global_stability(writer: Writer, theorems: Theorems) -> None:
    if not theorems:
        return
    writer.heading("Global stability")
    for index, theorem in theorems.items():
        if theorem:
            _attraction(writer, index, theorem)
    if unproved := [equilibrium_name(index) for index, theorem in theorems.items() if not theorem]:
        writer.say(
            "Nothing is stated for ", *listed(unproved), ". A ", Code("globally_stable"), " claim in ",
            Code("dynsys verify"), " searches for longer, and takes further conditions.",
        )  # fmt: skip
    if any(theorems.values()):
        writer.say("The JSON has each proof in full.")


def _attraction(writer: Writer, index: int, theorem: Attraction) -> None:
    equilibrium = writer.found.equilibria[index]
    needed = [*(equilibrium.feasible_if or ()), *equilibrium.stable_if]
    conditions = list(dict.fromkeys(writer.comparison(c, ">", needed[:k]) for k, c in enumerate(needed)))
    where: list[Inline] = ["Where ", *listed(conditions), ", "] if conditions else []
    region: list[Inline] = (
        [" that starts with ", *listed(map(writer.math, theorem.region))] if theorem.region else []
    )
    is_signed = set(writer.setting.nonnegative) != set(writer.setting.system.states)
    orbits = "orbit" if is_signed else "non-negative orbit"
    writer.say(
        *where, equilibrium_name(index), " is ", Strong("globally stable"), f": it attracts every {orbits}",
        *region, f". The proof is by {theorem.method}.",
    )  # fmt: skip
    run: list[Inline] = []
    for word in theorem.key_step:
        shown = word if isinstance(word, str) else _in_a_proof(writer, word)
        if isinstance(shown, Math) and len(shown.text) > _LONGEST_INLINE:
            writer.blocks += [Paragraph(*run), Formula(shown)]
            run = []
        else:
            run.append(shown.lstrip("., ") if isinstance(shown, str) and not run else shown)
    if any(run):
        writer.add(Paragraph(*run))


def _in_a_proof(writer: Writer, formula: sympy.Basic) -> Math:
    """Only a constant is shortened: the reader is asked to look at the terms of the rest."""
    if not isinstance(formula, sympy.Equality):
        return writer.math(formula)
    is_constant = formula.lhs.is_Symbol and not formula.rhs.has(*writer.setting.system.states)
    return relation(
        writer.math(formula.lhs), "=", (writer.short if is_constant else writer.math)(formula.rhs)
    )


def write_gaps(writer: Writer) -> None:
    if writer.found.gaps:
        writer.heading("What is missing")
        writer.add(
            Items([f"{gap.step[:1].upper()}{gap.step[1:]}: {gap.reason}." for gap in writer.found.gaps])
        )
        if any("time" in gap.reason or "finish" in gap.reason for gap in writer.found.gaps):
            writer.say("A larger ", Code("--budget"), " gives each step more time.")
