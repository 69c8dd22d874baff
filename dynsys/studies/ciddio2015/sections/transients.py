"""Fig. 3: the burden in time at three pairs of infection rates, and against the infection rate of humans."""

import numpy as np

import dynsys
from dynsys.model.model import Model
from dynsys.studies.ciddio2015 import parts, reference
from dynsys.studies.ciddio2015.paper import RATE_RANGE, RATES, YEAR
from dynsys.studies.report import Report
from dynsys.verbs.attractors import Attractor
from dynsys.verbs.diagrams import Diagram
from figures.attractors import time_series
from figures.parts.labels import label_point
from figures.parts.style import PAGE_WIDTH, VERMILION, panels, styled

_YEARS_SHOWN = 60
_PAPER_KINDS = {"a": "equilibrium", "b": "equilibrium", "c": "periodic"}


def run(report: Report, snail: Model) -> Diagram:
    """Returns the diagram in beta, which goes on to the largest product of the rates in Fig. 4."""
    report.section(
        "Extinction, a steady burden, or cycles",
        "As the infection rates of humans (β) and of snails (χ) grow, the parasite first invades, and then "
        "its burden starts to oscillate.",
    )
    low, high = RATE_RANGE
    at_c = snail.with_values(RATES["c"])
    in_beta = dynsys.diagram(at_c, {"beta": (low, high * high / at_c.parameters["chi"], "log")})
    cycle = dynsys.attractor(at_c)
    _figure(report, snail, in_beta, cycle)
    _checks(report, snail, in_beta, cycle)
    return in_beta


@styled
def _figure(report: Report, snail: Model, in_beta: Diagram, cycle: Attractor) -> None:
    figure, axes = panels(3, 2, size=(PAGE_WIDTH, 4.4), sharex="col")
    data = {}
    for (name, rates), ax in zip(RATES.items(), axes[:, 0], strict=True):
        run = dynsys.simulate(snail.with_values(rates), until=_YEARS_SHOWN * YEAR, samples=4001)
        data[name] = {"years": run.t / YEAR, "burden": run["burden"]}
        time_series(run.t / YEAR, run["burden"], parts.YEARS * (name == "c"), "", ax=ax)
        parts.shade_typical_burdens(ax)
        ax.set_ylim(-8, 210)
        beta, chi = map(parts.scientific, rates.values())
        ax.set_title(rf"({name}) $\beta = {beta}$, $\chi = {chi}$")
    axes[1, 0].set_ylabel(snail.label("burden"))
    named = parts.part_of(in_beta, in_beta.branches, parts.renamed(in_beta.points, {"BP": "TC", "H": "H"}))
    ax = named.plot("burden", ax=parts.joined(axes[:, 1]))
    parts.shade_typical_burdens(ax)
    label_point(ax, RATES["c"]["beta"], cycle.maximum["burden"], "c", marker="*", colour=VERMILION)
    ax.set(xlim=RATE_RANGE, ylim=(-10, 310))
    ax.set_title(rf"(d) $\chi = {parts.scientific(RATES['c']['chi'])}$")
    report.figure(
        "fig3",
        figure,
        "Fig. 3. (a-c) The burden in time; the grey band holds the typical burdens of 60 to 140 worms. (d) "
        "Equilibria, and the least and greatest burden on the cycles, with the transcritical (TC) and Hopf "
        f"(H) points. The cycle in (c) has a period of {(cycle.period or np.nan) / YEAR:.2f} years, where "
        f"the paper reports about 3. On it the susceptible snails fall to {cycle.minimum['S']:.0e}, which "
        "an integrator resolves only in logarithms, and which no real population would survive.",
        data | {"d": parts.columns(in_beta.branches)},
    )


def _checks(report: Report, snail: Model, in_beta: Diagram, cycle: Attractor) -> None:
    found = {name: dynsys.attractor(snail.with_values(RATES[name])) for name in "ab"} | {"c": cycle}
    for name, kind in _PAPER_KINDS.items():
        note = f"The mean burden is {found[name].mean['burden']:.4f}."
        report.expect(f"Attractor at point {name}", kind, found[name].kind, note=note)
    period = cycle.period or np.nan
    note = "The paper's value is likely an artefact of integrating without logarithms."
    report.compare("Period at point c (years)", 3, period / YEAR, within=0.5, note=note)
    parts.require_complete(report, "Fig. 3d", in_beta)
    hopf_periods = [point.period or np.nan for point in in_beta.points.of_type("H")]
    reference.compare(report, "Period at the Hopf point in β (days)", reference.HOPF_PERIOD, hopf_periods)
    reference.compare(report, "Period at point c, by simulation (days)", reference.PERIOD_AT_C, [period])
    # A branch has an exact vertex at the model's own value of the parameter.
    vertices = [
        (branch.period[index], branch.values["burden"][index])
        for branch in in_beta.branches.of_kind("cycle")
        for index in np.flatnonzero(np.isclose(branch.parameters["beta"], RATES["c"]["beta"], 1e-9, 0))
        if branch.period is not None
    ]
    periods, means = np.reshape(vertices, (-1, 2)).T
    reference.compare(report, "Period at point c, by continuation (days)", reference.PERIOD_AT_C, periods)
    reference.compare(report, "Mean burden over the cycle at point c", reference.MEAN_BURDEN_AT_C, means)
