"""The report's section on R0: the next-generation matrix, sensitivity, direction, and forcing."""

from dynsys.output.documents import Code, Formula, Inline, Math, Strong, Table, listed, number, relation
from dynsys.verbs.analysis.record import is_about_infection
from dynsys.verbs.analysis.writer import Writer
from symbolic.algebra.sizes import size
from symbolic.analysis.findings import Forcing
from symbolic.analysis.groundwork.numbers import float_of
from symbolic.analysis.invasion.reproduction import NextGeneration

_LARGEST_MATRIX_SHOWN = 10
_DIRECTIONS = {
    "forward": "a stable branch of endemic equilibria starts there and runs to larger values",
    "backward": "an unstable branch of endemic equilibria runs below 1, where infection may then persist",
    "degenerate": "the quadratic coefficient is zero, so higher terms decide",
    "undecided": "the sign of the quadratic coefficient could not be evaluated",
}


def write_threshold(writer: Writer) -> None:
    found, generation = writer.found, writer.found.generation
    if found.forcing:
        _forcing(writer, found.forcing)
    if generation is None:
        if found.no_generation and writer.setting.nonnegative:
            writer.heading("Reproduction number")
            writer.say(
                f"None was found: {found.no_generation}. ", Code("--infected"), " names the compartments."
            )
        return
    writer.heading("Reproduction number")
    is_periodic = found.forcing is not None and found.forcing.period is not None
    if found.forcing and not is_periodic:
        writer.say(
            "This section holds the coefficients at their values at time 0, so it describes only the start."
        )
    _matrices(writer, generation)
    if found.forcing and is_periodic:
        _floquet(writer, generation, found.forcing)
        return
    _radius(writer, generation, writer.math(writer.R0))
    _sensitivity(writer)
    _direction(writer)
    if generation.R0 is not None and not generation.chosen and not generation.zeroed and not found.forcing:
        writer.use_reproduction_number(generation.R0)


def _forcing(writer: Writer, forcing: Forcing) -> None:
    writer.heading("Forcing")
    if forcing.period is None:
        writer.say(f"The equations depend on time: {forcing.remark}")
    else:
        writer.say("The equations repeat with period ", writer.math(forcing.period), ".")
    writer.say(
        "Only equilibria that the forcing leaves still are listed, with no Hurwitz conditions. "
        "For the rest of the analysis, switch the forcing off with ", Code("--set"), ".",
    )  # fmt: skip


def _matrices(writer: Writer, generation: NextGeneration) -> None:
    forcing, states = writer.found.forcing, writer.setting.system.states
    infected = listed(map(writer.math, generation.infected))
    if is_about_infection(writer.found):
        writer.say("The infected compartments are taken to be ", *infected, ", with new infections")
    else:
        writer.say(
            "An invasion by ", *infected, " is treated as an infection. Births, as new infections, are"
        )
    for state, flow in generation.new_infections.items():
        if flow != 0:
            name = writer.math(state)
            left = Math(f"into {name.text}: ", rf"\text{{into }} {name.latex}: \quad")
            writer.add(Formula(left + writer.math(flow)))
    for name, coefficient in forcing.means.items() if forcing else ():
        writer.say(
            "In this averaged model ", writer.math(name), " is the mean of ", writer.math(coefficient), "."
        )
    for zero in map(writer.math, generation.zeroed):
        writer.say("There is a disease-free state only because ", zero, " is 0, as it is in this section.")
    if generation.chosen:
        writer.say(
            "The disease-free states form a family; the initial values, or else no immunity, pick one."
        )
    present = [(x, value) for x, value in zip(states, generation.state, strict=True) if value != 0]
    writer.say(
        "At the disease-free state" + (", whose non-zero part is" if present else ", where all states are 0,")
    )
    for state, value in present:
        writer.equation(state, value)
    if len(generation.infected) <= _LARGEST_MATRIX_SHOWN:
        writer.say("new infections and transitions have the matrices")
        for letter, matrix in (("F", generation.F), ("V", generation.V)):
            writer.add(Formula(relation(Math(letter, rf"\mathbf{{{letter}}}"), "=", writer.matrix(matrix))))


def _radius(writer: Writer, generation: NextGeneration, name: Math) -> None:
    product = Math("F V^-1", r"\mathbf{F}\mathbf{V}^{-1}")
    if generation.R0 is None:
        writer.say("The spectral radius of ", product, " has no short closed form. It passes 1 where")
        writer.add(Formula(writer.comparison(generation.threshold, "=")))
    else:
        writer.say("The spectral radius of ", product, " is")
        writer.equation(name, generation.R0)
    if generation.value is not None:
        writer.say("At the given values ", relation(name, "=", number(generation.value)), ".")
    if not generation.is_stable_without_disease:
        writer.say(
            "That state is unstable even without infection, so this number does not decide its stability."
        )


def _sensitivity(writer: Writer) -> None:
    rows: list[list[Inline]] = []
    for name, index in writer.found.sensitivity.items():
        value = float_of(index, writer.setting.values)
        formula = writer.math(index) if size(index) <= 24 else "see the JSON"
        rows.append([writer.math(name), "" if value is None else number(value, 4), formula])
    if rows:
        R0 = writer.math(writer.R0)
        caption: list[Inline] = ["Sensitivity indices: the relative change in ", R0, " per relative change."]
        writer.explain_names()
        writer.add(Table(["parameter", "value", "index"], rows, caption))


def _direction(writer: Writer) -> None:
    found, at_one = writer.found, relation(writer.math(writer.R0), "=", number(1))
    if found.threshold and len(found.threshold) == 1:
        writer.say("The threshold ", at_one, " lies at")
        writer.equation(*next(iter(found.threshold.items())), valued=True)
    elif found.threshold:
        names = listed(map(writer.math, found.threshold))
        writer.say("The threshold ", at_one, " is reached by scaling ", *names, " together.")
    direction = found.direction
    if direction is None:
        if found.no_direction:
            writer.say("The bifurcation at ", at_one, f" is given no direction: {found.no_direction}.")
        return
    scope = (
        "for all parameter values" if direction.backward_if is None else "at the given values of the others"
    )
    writer.say(
        "The bifurcation there is ", Strong(direction.verdict), f" {scope}: {_DIRECTIONS[direction.verdict]}."
    )
    if direction.backward_if is not None:
        writer.say("In general it is backward if and only if")
        writer.add(Formula(writer.comparison(direction.backward_if)))


def _floquet(writer: Writer, generation: NextGeneration, forcing: Forcing) -> None:
    name = writer.math(writer.R0)
    _radius(writer, generation, Math(f"averaged {name.text}", rf"\overline{{{name.latex}}}"))
    threshold = forcing.threshold
    if threshold is None:
        return
    state = "equilibrium" if threshold.is_state_constant else "periodic solution"
    outcome = "invades" if threshold.exponent > 0 else "dies out"
    writer.say(
        "With the forcing, the dominant Floquet exponent of the infected compartments ",
        f"at the disease-free {state} is ",
        number(threshold.exponent), ", so a small infection ", Strong(outcome),
        ". The number by which new infections must be divided to bring that exponent to 0 is",
    )  # fmt: skip
    value = number(threshold.R0)
    if forcing.R0 is not None:
        value = relation(writer.short(forcing.R0), "=", value)
    writer.add(Formula(relation(name, "=", value)))
