"""The report's numeric sections: the equilibria at the given values, and each parameter's critical values."""

from dynsys.output.documents import Inline, Items, Math, Strong, Table, listed, number, relation
from dynsys.verbs.analysis.writer import Writer, equilibrium_name
from symbolic.analysis.stability.critical import CriticalValue
from symbolic.analysis.stability.points import Point, is_same

_MOST_SHOWN = 12
_NAMES = {"H": "Hopf", "NS": "Neimark-Sacker", "PD": "period doubling", "BP": "branch point", "LP": "fold"}


def write_values(writer: Writer) -> None:
    _points(writer)
    _critical_values(writer)


def _points(writer: Writer) -> None:
    found = writer.found
    if found.points is None:
        return
    writer.heading("At the given values")
    feasible = [point for point in found.points if point.is_feasible]
    sentences = [f"Isolated real equilibria: {len(found.points)}."]
    if len(feasible) < len(found.points):
        sentences.append(f"Not feasible, and listed only in the JSON: {len(found.points) - len(feasible)}.")
    if not found.has_all_points:
        sentences.append("They were searched for numerically, so there may be more.")
    if found.has_family:
        sentences.append("Other equilibria form a continuous family.")
    writer.say(" ".join(sentences))
    for point in feasible[:_MOST_SHOWN]:
        _point(writer, point)


def _point(writer: Writer, point: Point) -> None:
    index, setting = writer.found.formula_of(point), writer.setting
    name = "An equilibrium" if index is None else equilibrium_name(index)
    initial = " It is the initial state." if is_same(point.state, setting.start, 1e-6) else ""
    writer.say(name, " is ", *_verdict(point), f".{initial}")
    pairs = list(zip(setting.system.states, point.state, strict=True))
    lines = [_some([relation(writer.math(state), "=", number(value, 8)) for state, value in pairs])]
    spectrum = [_pair(z) if z.imag else number(z, 7) for z in point.eigenvalues if z.imag >= 0]
    if spectrum:
        lines.append(["multipliers " if writer.is_map else "eigenvalues ", *_some(spectrum)])
    writer.add(Items(lines))


def _some(items: list[Math]) -> list[Inline]:
    return listed(items if len(items) <= _MOST_SHOWN else [*items[:_MOST_SHOWN], "..."], ", ")


def _pair(eigenvalue: complex) -> Math:
    return number(eigenvalue.real, 7) + Math(" +/- ", r"\pm") + number(eigenvalue.imag, 7) + Math("i", r"\,i")


def _verdict(point: Point) -> list[Inline]:
    if point.bifurcation is None or point.period is None:
        words = {
            "critical": "not hyperbolic",
            "undecided": "of unknown stability: there is no Jacobian there",
        }
        return [Strong(words.get(point.stability, point.stability))]
    name = Strong(f"at a {_NAMES[point.bifurcation]} point")
    parts: list[Inline] = [name, ", with period ", number(point.period)]
    if point.l1 is not None:
        l1 = relation(Math("l1", "l_1"), "=", number(point.l1, 4))
        parts += [" and ", l1, f" ({_criticality(point.l1)})"]
    return [*parts, "; another mode is unstable"] if point.stability == "unstable" else parts


def _criticality(l1: float) -> str:
    return "subcritical" if l1 > 0 else "supercritical" if l1 < 0 else "degenerate"


def _critical_values(writer: Writer) -> None:
    critical = writer.found.critical
    if not critical:
        return
    writer.heading("Critical values")
    has_cycles = any(value.point.period for value in critical)
    header: list[Inline] = ["parameter", "value", "bifurcation", "of", "period", Math("l1", "l_1"), "speed"]
    columns = len(header) if has_cycles else header.index("period")
    rows = [_critical_row(writer, value)[:columns] for value in critical[: 4 * _MOST_SHOWN]]
    caption = "Each parameter is varied alone, where the conditions are polynomial in it."
    speed = " The speed is the rate at which the critical eigenvalues cross as the parameter grows."
    writer.add(Table(header[:columns], rows, caption + speed if has_cycles else caption))


def _critical_row(writer: Writer, value: CriticalValue) -> list[Inline]:
    point = value.point
    sort = _NAMES[value.kind] + ("" if point.l1 is None else f", {_criticality(point.l1)}")
    cycle = ((point.period, 6), (point.l1, 3), (value.speed, 3))
    return [
        writer.math(value.parameter),
        number(value.value, 10),
        sort,
        equilibrium_name(value.equilibrium),
        *("" if x is None else number(x, digits) for x, digits in cycle),
    ]
