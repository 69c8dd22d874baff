"""Fig. 6: bifurcations of the seasonal model."""

from concurrent.futures import Future

import numpy as np

import dynsys
from dynsys.model.model import Model
from dynsys.studies.ciddio2015 import parts, reference, second_engine
from dynsys.studies.ciddio2015.paper import SEASON_RANGES, YEAR
from dynsys.studies.ciddio2015.sections import windows
from dynsys.studies.report import Report
from dynsys.verbs.diagrams import Diagram
from figures.diagrams import frame
from figures.parts.style import PAGE_WIDTH, panels, styled

_NU0_RANGE, _SAMPLES_KEPT = (0.05, 0.8), 64
_PAPER_CURVES = ("NS1", "PD1", "PD2", "LPC2")


def begin(report: Report, snail: Model) -> Diagram:
    """Draw Fig. 6a, and compute the diagram of Fig. 6b."""
    report.section(
        "Seasons",
        "The snails' birth rate now swings about its mean ν₀ by a share ε over each year. PD, LPC and NS are "
        "period doublings, folds and torus (Neimark-Sacker) bifurcations, and the number after each is the "
        "period of its orbit in years.",
    )
    _against_nu0(report, snail)
    return dynsys.diagram(snail, SEASON_RANGES)


def finish(report: Report, plane: Diagram, by_pydstool: Future[Diagram]) -> None:
    other = second_engine.collect(report, "Fig. 6b", by_pydstool)
    _curves(report, plane, other)
    _check_curves(report, plane)
    second_engine.tabulate(report, windows.up_to_two_years(plane), other, _PAPER_CURVES)
    _all_curves(report, plane)


@styled
def _against_nu0(report: Report, snail: Model) -> None:
    steady, seasonal = (
        dynsys.diagram(snail.with_values(epsilon=e), {"nu0": _NU0_RANGE}, depth=2) for e in (0, 0.1)
    )
    orbits = dynsys.sweep(seasonal.model, vary={"nu0": (*_NU0_RANGE, 256)}, effort=0.25)
    figure, axes = panels(1, 2, size=(PAGE_WIDTH, 3.6), sharey=True)
    data = {}
    for diagram, over, ax in zip((steady, seasonal), (None, orbits), axes, strict=True):
        strength, branches = diagram.model.parameters["epsilon"], parts.endemic(diagram)
        first = [point for point in diagram.points if point.multiple in (None, 1)]
        shown = parts.part_of(diagram, branches, parts.renamed(first, {"H": "H", "PD": "PD1"}))
        if legend := shown.plot("burden", over=over, ax=ax).get_legend():
            ax.legend(handles=legend.legend_handles, loc="lower right")
        parts.shade_typical_burdens(ax)
        ax.set(ylim=(0, 80), title=rf"$\varepsilon = {strength:g}$")
        ax.label_outer()
        data[f"epsilon-{strength:g}"] = parts.columns(branches)
        parts.require_complete(report, f"Fig. 6a, ε = {strength:g}", diagram)
    samples = orbits.dataset["samples"].sel(quantity="burden").values[:, :_SAMPLES_KEPT]
    data["simulated"] = {"nu0": np.repeat(orbits.axes["nu0"], samples.shape[1]), "burden": samples}
    report.figure(
        "fig6a",
        figure,
        "Fig. 6a. The burden against ν₀. Without seasons, cycles arise below the Hopf point H. With them, "
        "the orbit of period T = 1 year is unstable between two period doublings, and longer periods take "
        "over. Grey dots are the simulated burden, once a year.",
        data,
    )
    hopf = steady.points.of_type("H")
    reference.compare(report, "Hopf point in ν₀", reference.HOPF_IN_NU0, [p.parameters["nu0"] for p in hopf])
    for point in hopf:
        report.compare("Period at that Hopf point (years)", 1.4, (point.period or np.nan) / YEAR, within=0.05)


@styled
def _curves(report: Report, plane: Diagram, other: Diagram | None) -> None:
    figure, axes = panels(2, 2, size=(PAGE_WIDTH, 6.2), width_ratios=(2, 3))
    whole, close = axes[:, 0]
    centre = parts.joined(axes[:, 1])
    for ax, window, title in (
        (whole, windows.WHOLE, "The whole plane"),
        (centre, windows.CENTRE, "The box, enlarged"),
        (close, windows.RESONANCES, "The resonances, enlarged again"),
    ):
        windows.draw(ax, plane, window)
        ax.set_title(title)
    frame(whole, *windows.CENTRE.values())
    frame(centre, *windows.RESONANCES.values())
    second_engine.mark(close, other)
    windows.legend(figure, second_engine.mark(centre, other))
    report.figure(
        "fig6b",
        figure,
        "Fig. 6b. Bifurcation curves of the orbits of one and two years; subcritical parts are dashed. "
        "Without seasons, H is the Hopf point and T2 is where the free cycle lasts two years. R1 to R4 are "
        "strong resonances, GPD generalized period doublings, and CH a Chenciner point. Stars are the "
        "points of Fig. 7. The paper's sketch leaves out the torus curves of period 2.",
        {
            "native": parts.columns(windows.up_to_two_years(plane).branches),
            "pydstool": parts.columns(second_engine.curves(other)),
        },
    )


def _check_curves(report: Report, plane: Diagram) -> None:
    shown = windows.up_to_two_years(plane)
    parts.require_complete(report, "Fig. 6b", shown)
    expected = [*_PAPER_CURVES, "H", "T2"]
    labels = set(map(parts.curve_name, shown.branches)) | {mark.label for mark in shown.landmarks}
    found = [label for label in expected if label in labels]
    report.expect("Curves and roots in (ε, ν₀)", ", ".join(expected), ", ".join(found))
    flips = [curve.subcritical for curve in shown.branches if parts.curve_name(curve) == "PD1"]
    is_mixed = any(flags is not None and flags.any() and not flags.all() for flags in flips)
    report.expect("PD1 has sub- and supercritical parts", "yes", "yes" if is_mixed else "no")
    for name, kind, multiple, place in reference.SEASONAL_POINTS:
        places = [point.parameters for point in plane.points.of_type(kind) if point.multiple == multiple]
        reference.compare_place(report, f"{name}: (ε, ν₀)", place, places)


@styled
def _all_curves(report: Report, plane: Diagram) -> None:
    figure, ax = panels(size=(1.25 * PAGE_WIDTH, 7.0))
    plane.plot(ax=ax, detail="all", regions=False)
    points = {
        "point": [point.label for point in plane.points],
        "years": [point.multiple for point in plane.points],
        **{name: [point.parameters[name] for point in plane.points] for name in SEASON_RANGES},
    }
    report.figure(
        "all-curves",
        figure,
        f"All {len(plane.branches)} curves and {len(plane.points)} points that the search found, with the "
        f"longer periods that the paper does not treat. {' '.join([*plane.failures, *plane.gaps])}",
        {"curves": parts.columns(plane.branches), "points": points},
    )
