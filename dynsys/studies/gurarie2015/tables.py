"""Years to the target: Tables 4 and 5 and Fig. 7, by the defaults and by the fitted setting."""

from collections.abc import Mapping

import numpy as np

from dynsys.output.documents import Paragraph, Table
from dynsys.studies.gurarie2015 import panels
from dynsys.studies.report import Report
from dynsys.verbs.treatment.worms.assumptions import SETTINGS, Assumptions
from figures.treatment import duration_maps

_VILLAGES = 100
_VILLAGES_IN_FIT = 20
_TITLES = {
    "4A": "egg tests, high risk, community-wide treatment",
    "4B": "egg tests, low risk, children only",
    "5A": "antigen tests, high risk, community-wide treatment",
    "5B": "antigen tests, low risk, children only",
}


def reconstructed(report: Report) -> None:
    report.section(
        "Years to a prevalence of 2%",
        "Before each round 100 children are surveyed, and the programme stops at 2 or fewer positives, or "
        f"after {panels.LIMIT:g} years. The villages, {_VILLAGES} of each risk level, have a baseline egg "
        "prevalence in children of 80% or 30%. In community-wide treatment the adults' coverage is three "
        "quarters of the children's.",
    )
    ours, paper = _all_panels(SETTINGS["default"]), panels.published()
    caption = (
        "Fig. 7. The mean years to the target by egg tests: the paper's Table 4, and the reconstruction."
    )
    _maps(report, "fig7", caption, ours, {"4A": "reconstruction", "4B": "reconstruction"})
    report.add(*(_beside(name, ours[name], paper[name]) for name in _TITLES))
    report.add(
        _agreements(ours, dict.fromkeys(_TITLES, "reconstructed")),
        Paragraph(
            "Both tables, with the paper's: ", report.data("tables", _columns(ours, list(_TITLES))), "."
        ),
    )
    for name in _TITLES:
        found = panels.agreement(ours[name], paper[name])
        rank = found.rank_correlation
        title = f"Table {name}: rank correlation with the paper"
        report.check(title, "at least 0.8", rank, rank >= 0.8, source="required")
        note = "The reconstruction is too optimistic." if found.mean_error < -1 else ""
        report.compare(f"Table {name}: mean error in years", 0, found.mean_error, within=1, note=note)


def fitted(report: Report) -> None:
    report.section(
        "A second setting, fitted to Table 4A",
        "Two assumptions that the paper does not publish are fitted to panel 4A alone, by least squares. "
        "Agreement with that panel is therefore no reproduction. The other three panels and Fig. 6 were "
        "not used in the fit, and are predictions; 5A is a weak test, since it shares its trajectories "
        "with 4A.",
    )
    paper, default, offered = panels.published(), SETTINGS["default"], SETTINGS["fitted"]
    found = panels.fit_to_panel_4a(paper["4A"], _VILLAGES_IN_FIT)
    rows = []
    for label, key, within in (
        ("Ceiling of the force of infection on snails, per year", "snail_ceiling", 0.2),
        ("Adults' baseline prevalence over the children's", "baseline_ratio", 0.05),
    ):
        usual, expected, value = (getattr(setting, key) for setting in (default, offered, found))
        rows.append([label, f"{usual:g}", f"{value:.3g}"])
        report.compare(f"Fitted {key}", expected, value, within=within, source="mda's fitted setting")
    ours = _all_panels(offered)
    roles = {name: "fitted" if name == "4A" else "predicted" for name in _TITLES}
    report.add(
        Table(["Assumption", "Default", "Fitted"], rows),
        Paragraph(
            "Unrelated changes, such as another rule for rounding the surviving worms, also narrow the "
            "gap. The fit therefore does not show what the authors did."
        ),
        _agreements(ours, roles),
    )
    caption = "The fitted setting beside the paper's tables. Panel 4A is fitted; the others are predicted."
    _maps(report, "fitted-setting", caption, ours, roles)
    for name in ("4B", "5A", "5B"):
        error = panels.agreement(ours[name], paper[name]).mean_error
        report.compare(
            f"Table {name} as the fitted setting predicts it: mean error in years", 0, error, within=1
        )


def _all_panels(assumptions: Assumptions) -> dict[str, panels.Panel]:
    return {
        name: panel
        for letter in panels.RISKS
        for name, panel in panels.computed(assumptions, letter, _VILLAGES).items()
    }


def _maps(
    report: Report, stem: str, caption: str, ours: Mapping[str, panels.Panel], roles: Mapping[str, str]
) -> None:
    paper = panels.published()
    rows = [
        {f"{name}: paper": paper[name].capped for name in roles},
        {f"{name}: {role}": ours[name].mean for name, role in roles.items()},
    ]
    figure = duration_maps(panels.COVERAGES, panels.INTERVALS, rows, panels.LIMIT)
    report.figure(
        stem,
        figure,
        f"{caption} A value of {panels.LIMIT:g} means {panels.LIMIT:g} or more.",
        _columns(ours, list(roles)),
    )


def _columns(ours: Mapping[str, panels.Panel], names: list[str]) -> dict[str, object]:
    paper = panels.published()
    panel, interval, coverage = np.meshgrid(names, panels.INTERVALS, panels.COVERAGES, indexing="ij")
    return {
        "panel": panel,
        "interval": interval,
        "coverage": coverage,
        "mean": [ours[name].mean for name in names],
        "sd": [ours[name].sd for name in names],
        "paper_mean": [paper[name].mean for name in names],
        "paper_sd": [paper[name].sd for name in names],
    }


def _beside(name: str, ours: panels.Panel, paper: panels.Panel) -> Table:
    def cell(place: tuple[int, int]) -> str:
        printed = "> 30" if np.isnan(paper.mean[place]) else f"{paper.mean[place]:g} ± {paper.sd[place]:g}"
        values = (f"{ours.mean[place]:.1f} ± {ours.sd[place]:.1f}", f"({printed})")
        return " ".join(value.replace(" ", "\N{NO-BREAK SPACE}") for value in values)

    rows = [
        [f"{interval:g}", *(cell((i, j)) for j in range(len(panels.COVERAGES)))]
        for i, interval in enumerate(panels.INTERVALS)
    ]
    caption = f"Table {name}: {_TITLES[name]}. Mean ± SD in years by coverage, with the paper's in brackets."
    return Table(["Interval (years)", *(f"{coverage:.0%}" for coverage in panels.COVERAGES)], rows, caption)


def _agreements(ours: Mapping[str, panels.Panel], roles: Mapping[str, str]) -> Table:
    paper, rows = panels.published(), []
    for name, role in roles.items():
        found = panels.agreement(ours[name], paper[name])
        counts = [
            f"{found.within_sd}/{found.cells}",
            f"{found.within_three_years}/{found.cells}",
            f"{found.censored_matched}/{found.censored}",
        ]
        rows.append([f"{name}, {role}", *counts, f"{found.mean_error:+.1f}", f"{found.rank_correlation:.2f}"])
    header = [
        "Panel",
        "Within SD",
        "Within 3 years",
        "“> 30” matched",
        "Mean error (years)",
        "Rank correlation",
    ]
    caption = (
        "Agreement with the paper. Errors are over the cells for which it gives a number. “Within SD” "
        "allows the paper's SD or 3 years, whichever is larger: a weak test in the B panels, where SDs "
        "reach 14 years. “> 30” is matched by a mean of 29.5 or more."
    )
    return Table(header, rows, caption)
