"""Fig. 5: the model in which the worms kill people (the paper's model 6)."""

import numpy as np
from matplotlib.axes import Axes

import dynsys
from dynsys.model.model import Model
from dynsys.studies.ciddio2015 import parts, reference
from dynsys.studies.ciddio2015.paper import RATES, YEAR
from dynsys.studies.report import Report
from dynsys.verbs.attractors import Attractor
from dynsys.verbs.diagrams import Diagram
from figures.parts.labels import label_curve
from figures.parts.style import BLUE, GREY, PAGE_WIDTH, VERMILION, panels, styled
from symbolic.system import Array

_ALPHA_RANGE = (1e-9, 1e-3, "log")
_YEARS_SHOWN = 30


def run(report: Report) -> None:
    model = dynsys.load("snail-mortality")
    report.section(
        "Deaths from the disease",
        "Each worm now adds α to its host's death rate, so the number of people N varies and the burden is "
        "P/N.",
    )
    report.equations(model)
    sudan = model.parameters["alpha"]
    cycles = [dynsys.attractor(model.with_values(RATES["c"], alpha=alpha)) for alpha in (0, sudan)]
    diagrams = {
        name: dynsys.diagram(model.with_values(RATES[name]), {"alpha": _ALPHA_RANGE}) for name in "bc"
    }
    _figure(report, model, cycles, diagrams)
    _checks(report, cycles[1], diagrams, sudan)


@styled
def _figure(report: Report, model: Model, cycles: list[Attractor], diagrams: dict[str, Diagram]) -> None:
    figure, axes = panels(2, 2, size=(PAGE_WIDTH, 5.6))
    axes[0, 1].sharex(axes[0, 0])
    axes[0, 1].sharey(axes[0, 0])
    (*portraits, series, in_alpha), burden = axes.flat, model.label("burden")
    data = {f"d-point-{name}": parts.columns(parts.endemic(found)) for name, found in diagrams.items()}
    names = (r"$\alpha = 0$", rf"$\alpha = {parts.scientific(model.parameters['alpha'])}$ per day")
    for letter, cycle, ax, name, colour in zip(
        "ab", cycles, portraits, names, (BLUE, VERMILION), strict=True
    ):
        # The infectious snails peak for a few weeks of the cycle, which coarser samples draw with corners.
        orbit = parts.orbit_on(cycle, cycle.period or _YEARS_SHOWN * YEAR, 4001)
        ax.plot(orbit["I"], orbit["burden"], color=colour)
        ax.set(xlabel="Infectious snails $I$", ylabel=burden, title=f"({letter}) {name}")
        years, values = _from_a_trough(cycle)
        series.plot(years, values, color=colour, linewidth=1, label=name)
        data[letter] = {"years": orbit.t / YEAR, **orbit.values}
        data[f"c-as-in-{letter}"] = {"years": years, "burden": values}
    series.set(xlabel=parts.YEARS, ylabel=burden, title="(c) The two cycles in time", xlim=(0, _YEARS_SHOWN))
    series.set_ylim(0, 1.22 * max(cycle.maximum["burden"] for cycle in cycles))
    series.legend(loc="upper center", ncols=2)
    parts.shade_typical_burdens(series)
    _against_alpha(in_alpha, diagrams, model.parameters["alpha"])
    periods = " to ".join(f"{(cycle.period or np.nan) / YEAR:.2f}" for cycle in cycles)
    report.figure(
        "fig5",
        figure,
        f"Fig. 5. (a-c) The cycle at point c without and with deaths, which change its period from {periods} "
        "years. (d) The burden against α at points b and c. The dotted line is the value estimated in Sudan, "
        "which (b) uses.",
        data,
    )


def _from_a_trough(cycle: Attractor) -> tuple[Array, Array]:
    """The cycle's burden, repeated over the years shown."""
    years, burden = np.linspace(0, _YEARS_SHOWN, 3001), cycle.values["burden"]
    return years, np.interp(years * YEAR + cycle.t[burden.argmin()], cycle.t, burden, period=cycle.period)


def _against_alpha(ax: Axes, diagrams: dict[str, Diagram], sudan: float) -> None:
    for name, diagram in diagrams.items():
        branches = parts.endemic(diagram)
        parts.part_of(diagram, branches, parts.renamed(diagram.points, {"H": "H"})).plot("burden", ax=ax)
        for branch in branches.of_kind("equilibrium"):
            # The two points' curves merge at large alpha, so the name goes where they are apart.
            apart = (branch.parameters["alpha"] > 3 * sudan) & (branch.parameters["alpha"] < 100 * sudan)
            label_curve(
                ax, branch.parameters["alpha"][apart], branch.values["burden"][apart], f"point {name}"
            )
    ax.axvline(sudan, color=GREY, linewidth=0.7, linestyle=":")
    parts.shade_typical_burdens(ax)
    ax.set_title("(d) Equilibria and cycles")


def _checks(report: Report, cycle: Attractor, diagrams: dict[str, Diagram], sudan: float) -> None:
    report.expect("Attractor at point c with deaths", "periodic", cycle.kind)
    hopf = [point.parameters["alpha"] for point in diagrams["c"].points.of_type("H")]
    reference.compare(report, "α beyond which point c has no cycle", reference.HOPF_IN_ALPHA, hopf)
    lowest = min(
        (b.parameters["alpha"].min() for b in diagrams["c"].branches.of_kind("cycle")), default=np.nan
    )
    reference.compare(
        report, "α down to which those cycles are followed", _ALPHA_RANGE[0], [lowest], "required"
    )
    for name, diagram in diagrams.items():
        parts.require_complete(report, f"Fig. 5d, point {name}", diagram)
        for branch in parts.endemic(diagram).of_kind("equilibrium"):
            ratio = branch.parameters["alpha"][branch.values["burden"].argmax()] / sudan
            report.check(
                f"α of the greatest steady burden at point {name}, over the value in Sudan",
                "10 or more",
                float(f"{ratio:.2g}"),
                ratio >= 10,
                note="The paper puts the turn at least an order of magnitude above that value.",
            )
