"""Fig. 4: the plane of the two infection rates.

With Q = chi P in place of P, the equations hold beta and chi only as their product. So each bifurcation
curve is a hyperbola, and the mean burden is g(beta chi)/chi for one function g, which one diagram gives.
"""

from concurrent.futures import Future

import numpy as np
import sympy

import dynsys
from dynsys.model.model import Model
from dynsys.studies.ciddio2015 import parts, second_engine
from dynsys.studies.ciddio2015.paper import BURDEN_LEVELS, RATE_RANGE, RATE_RANGES, RATES
from dynsys.studies.report import Report
from dynsys.verbs.analysis import Analysis
from dynsys.verbs.diagrams import Diagram
from figures.diagrams import line_key
from figures.parts.labels import label_curve, label_point
from figures.parts.style import BLACK, GREY, SKY, STABLE, UNSTABLE, VERMILION, panels, styled
from symbolic.errors import ComputationError
from symbolic.system import Array, symbol

_NAMES = {"BP": "TC", "H": "H"}
Levels = dict[int, tuple[Array, Array]]


def run(
    report: Report, snail: Model, analysis: Analysis, in_beta: Diagram, by_pydstool: Future[Diagram]
) -> None:
    report.section(
        "The plane of the infection rates",
        "The transcritical (TC) and Hopf (H) curves are found twice: exactly, from the Routh-Hurwitz "
        "conditions, and by numerical continuation, which knows nothing of those formulas. PyDSTool "
        "follows the Hopf curve too.",
    )
    products = {kind: _critical_product(analysis, kind) for kind in _NAMES}
    plane = dynsys.diagram(snail, RATE_RANGES, cycles=False)
    levels = _level_curves(analysis, in_beta, products)
    other = second_engine.collect(report, "Fig. 4", by_pydstool)
    _figure(report, plane, other, products, levels)
    second_engine.tabulate(report, plane, other, ["H"])
    _check_curves(report, plane, products)
    names = ", ".join(region.description for region in plane.regions)
    report.expect("The regions of Fig. 4", "disease-free, endemic, cycles", names)
    _check_levels(report, snail, levels, products["H"])


def _critical_product(analysis: Analysis, kind: str) -> float:
    """The value of beta chi at which the exact condition holds."""
    for critical in analysis.to_dict()["critical_values"]:
        if critical["type"] == kind and "beta" in critical["parameters"]:
            return float(critical["parameters"]["beta"] * analysis.model.parameters["chi"])
    raise ComputationError(f"The exact analysis gave no {kind} point in beta. {' '.join(analysis.missing)}")


def _level_curves(analysis: Analysis, in_beta: Diagram, products: dict[str, float]) -> Levels:
    """From the endemic equilibrium's formula up to the Hopf point, then from means over whole cycles."""
    model, beta = in_beta.model, symbol("beta")
    chi = model.parameters["chi"]
    (worms,) = (state["P"] for state in analysis.equilibria if state["P"] != 0)
    fixed = {name: value for name, value in model.system.exact_values().items() if name != beta}
    burden_at = sympy.lambdify(beta, (worms / symbol("H")).xreplace(fixed))
    steady = products["BP"] / chi * (1 + np.geomspace(1e-5, products["H"] / products["BP"] - 1, 300))
    cycles = in_beta.branches.of_kind("cycle")
    rates = np.concatenate([steady, *(cycle.parameters["beta"] for cycle in cycles)])
    burdens = np.concatenate([burden_at(steady), *(cycle.values["burden"] for cycle in cycles)])
    return {level: (rates * level / burdens, chi * burdens / level) for level in BURDEN_LEVELS}


@styled
def _figure(
    report: Report, plane: Diagram, other: Diagram | None, products: dict[str, float], levels: Levels
) -> None:
    figure, ax = panels(size=(5.4, 5.4))
    ax.set(xscale="log", yscale="log", xlim=RATE_RANGE, ylim=RATE_RANGE, box_aspect=1)
    ax.set(xlabel=plane.model.label("beta"), ylabel=plane.model.label("chi"))
    beta = np.geomspace(*RATE_RANGE, 81)
    exact = {_NAMES[kind]: product / beta for kind, product in products.items()}
    plane.plot(ax=ax, curves=[], labels=[])
    for level, curve in levels.items():
        ax.plot(*curve, color=GREY, linewidth=0.7)
        label_curve(ax, *curve, str(level), colour=GREY)
    for chi in exact.values():
        ax.plot(beta, chi, color=SKY, linewidth=4.5, solid_capstyle="butt")
    for branch in plane.branches.of_kind(*_NAMES):
        curve = branch.parameters["beta"], branch.parameters["chi"]
        ax.plot(*curve, color=BLACK, linestyle=UNSTABLE if branch.kind == "H" else STABLE)
        label_curve(ax, *curve, _NAMES[branch.kind])
    for name, rates in RATES.items():
        label_point(ax, rates["beta"], rates["chi"], name, marker="*", colour=VERMILION)
    keys = [
        line_key("exact", SKY, 4.5),
        line_key("continued", BLACK),
        *second_engine.mark(ax, other),
        line_key("mean burden", GREY, 0.7),
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
    report.figure(
        "fig4",
        figure,
        "Fig. 4. The transcritical (solid) and Hopf (dashed) curves lie on the exact ones. Grey lines are "
        "the levels of the mean burden, which beyond H is averaged over whole cycles. Stars are the points "
        "of Fig. 3.",
        {
            "exact": {"beta": beta, **{f"chi on {name}": chi for name, chi in exact.items()}},
            "continued": parts.columns(plane.branches),
            "pydstool": parts.columns(second_engine.curves(other)),
            "levels": {
                "mean burden": [np.full(len(x), level) for level, (x, _) in levels.items()],
                "beta": [x for x, _ in levels.values()],
                "chi": [y for _, y in levels.values()],
            },
        },
    )


def _check_curves(report: Report, plane: Diagram, products: dict[str, float]) -> None:
    parts.require_complete(report, "Fig. 4", plane)
    for kind, exact in products.items():
        curves = plane.branches.of_kind(kind)
        found = np.concatenate(
            [[], *((c.parameters["beta"] * c.parameters["chi"])[c.computed] for c in curves)]
        )
        worst = max(found, key=lambda product: abs(product - exact), default=np.nan)
        report.compare(
            f"βχ along the continued {_NAMES[kind]} curve",
            exact,
            worst,
            within=1e-7 * exact,
            source="closed form",
            note=f"The worst of {len(found)} points is off by {abs(worst / exact - 1):.0e} of the value.",
        )
    signs = [curve.subcritical for curve in plane.branches.of_kind("H") if curve.subcritical is not None]
    criticality = "partly subcritical" if any(map(np.any, signs)) else "supercritical"
    report.expect("The Hopf bifurcation", "supercritical", criticality if signs else "not found")


def _check_levels(report: Report, snail: Model, levels: Levels, hopf: float) -> None:
    """Simulate halfway along each level curve's stretch among the cycles, which tests the rescaling too."""
    for level, (beta, chi) in levels.items():
        inside = np.flatnonzero((beta * chi > hopf) & (np.maximum(beta, chi) < RATE_RANGE[1]))
        if len(inside):
            middle = inside[len(inside) // 2]
            cycle = dynsys.attractor(snail.with_values(beta=beta[middle], chi=chi[middle]))
            report.compare(
                f"Mean burden on the level curve {level}, by simulation",
                level,
                cycle.mean["burden"],
                within=1e-3 * level,
                source="continuation",
                note=f"At β = {beta[middle]:.3g}, χ = {chi[middle]:.3g}: {cycle.headline()}.",
            )
