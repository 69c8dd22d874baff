"""Programmes over the years: Figs 6 and 8, and the search for a breakpoint."""

import numpy as np

import dynsys
from dynsys.output.documents import Paragraph
from dynsys.studies.gurarie2015.panels import RISKS, kenyan_villages
from dynsys.studies.report import Report
from dynsys.verbs.treatment import Projection
from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.breakpoints import breakpoint_prevalence, loop_gain
from figures.parts.style import PAGE_WIDTH, panels
from figures.worm_burden import loop_gains
from symbolic.system import Array

# The school-age baseline is centred on the SCORE survey of Cabo Delgado (doi 10.1186/s13071-017-2592-8); its
# width is assumed. The other values are the paper's, whose coverage in years 1-3 is not published.
MOZAMBIQUE = {
    "name": "Annual community-wide treatment in Mozambique",
    "demography": "mozambique",
    "years": 10,
    "seed": 2015,
    "baseline": {"school_age": [0.466, 0.866]},
    "programme": {"coverage": {"children": [0.1, 0.4], "school_age": 0.8, "adults": [0.1, 0.4]}},
    "target": {"stop": False},
}
KENYA = {
    "name": "Annual treatment of a high-risk Kenyan village until 2%",
    "years": 45,
    "seed": 2015,
    "baseline": {"children": 0.8},
    "programme": {"coverage": {"children": 0.8, "adults": 0.6}},
    "target": {"sample": 0},
}


def _median_before_round(projection: Projection, year: float) -> float:
    return float(projection.bands()["median"][np.searchsorted(projection.t, year)])


def mozambique(report: Report, setting: str) -> None:
    is_default = setting == "default"
    report.section("Ten annual rounds in Mozambique" + ("" if is_default else ", in the fitted setting"))
    projection = dynsys.mda({**MOZAMBIQUE, "setting": setting})
    figure, axes = panels(1, 2, size=(PAGE_WIDTH, 3))
    data = {}
    for ax, letter, diagnostic in zip(axes, "ab", ("egg", "worm"), strict=True):
        projection.plot(diagnostic, ax=ax).set_title(
            f"({letter}) School age, {setting} setting", loc="left", fontsize=9
        )
        data[diagnostic] = {"year": projection.t, **projection.bands(diagnostic)}
    caption = (
        f"Fig. 6a-b, {setting} setting: 200 villages. Coverage is 80% at school age, and 10-40% in the other "
        "groups. Panel c needs field data that the paper does not tabulate."
    )
    report.figure("fig6" if is_default else "fig6-fitted", figure, caption, data)
    eighth, tenth = (_median_before_round(projection, year) for year in (8, 10))
    name = "Fig. 6" if is_default else "Fig. 6 as the fitted setting predicts it"
    report.check(f"{name}: egg prevalence after 8 rounds", "under 0.05", eighth, eighth < 0.05)
    note = "The paper's 6% is itself at odds with its 5% after 8 rounds."
    report.compare(f"{name}: egg prevalence after 10 rounds", 0.06, tenth, within=0.005, note=note)
    report.add(
        Paragraph(
            f"The median egg prevalence is {eighth:.1%} after 8 rounds and {tenth:.1%} after 10. The paper "
            "has under 5% after 8 or more, and about 6% after 10."
        )
    )


def rebound(report: Report) -> None:
    report.section("Rebound after the target is met")
    projection = dynsys.mda(KENYA)
    figure, ax = panels()
    projection.plot(ax=ax)
    stop, back = np.median(projection.time_to_target), np.median(projection.rebound)
    caption = (
        "Fig. 8. Annual rounds at 80% coverage (60% of adults) until the children's egg prevalence is 2%, "
        "in 200 high-risk villages. Population growth carries the prevalence past its baseline."
    )
    report.figure("fig8", figure, caption, {"year": projection.t, **projection.bands()})
    report.check("Fig. 8: years to 2%", "6 to 8", stop, 6 <= stop <= 8)
    note = "Read as regaining 95% of the baseline. The paper's abstract has 25 to 30."
    report.check("Fig. 8: years to rebound", "22 to 24", back, 22 <= back <= 24, note=note)


def breakpoints(report: Report) -> None:
    report.section(
        "Is there a breakpoint?",
        "Hold the shedding snails at a share z, let the hosts settle, and find the share z′ that they would "
        "sustain. If z′/z falls below 1 at low z, infection pushed that low dies out for want of mates.",
    )
    levels = np.geomspace(1e-4, 1, 61)
    curves, data, found = {}, {}, {}
    for width, count in ((10, 200), (1, 40)):
        by_risk = [
            loop_gain(kenyan_villages(Assumptions(stratum_width=width), letter, count), levels)
            for letter in RISKS
        ]
        gain, prevalence = (np.hstack(arrays) for arrays in zip(*by_risk, strict=True))
        found[width] = breakpoint_prevalence(gain, prevalence)
        shown = slice(None, None, count // 10)
        curves[f"worms arrive {width} at a time"] = (prevalence[:, shown], gain[:, shown])
        level, village = np.meshgrid(levels, np.arange(2 * count)[shown], indexing="ij")
        data[f"width{width}"] = {
            "village": village,
            "z/z*": level,
            "egg_prevalence": prevalence[:, shown],
            "gain": gain[:, shown],
        }
    figure, ax = panels()
    loop_gains(ax, curves)
    caption = "The loop gain of 10 villages of each risk level, for two widths of stratum."
    report.figure("breakpoint", figure, caption, data)
    _check_breakpoints(report, found[10], found[1])


def _check_breakpoints(report: Report, in_tens: Array, singly: Array) -> None:
    """Each village's breakpoint, or NaN, when worms arrive in tens and when they arrive singly."""
    coarse, fine, median = np.isfinite(in_tens), np.isfinite(singly), np.nanmedian(singly)
    single = f"{fine.sum()} of {len(fine)} villages have one, at a median egg prevalence of {median:.1%}"
    report.add(
        Paragraph(
            f"With strata of 10 worms, {coarse.sum()} of {len(coarse)} villages have a breakpoint. That is "
            "built in: ten worms that arrive together nearly always find mates. When worms arrive singly, "
            f"{single}."
        )
    )
    note = f"Built in by strata of 10 worms. With single worms, {single}."
    report.check(
        "Villages with a breakpoint",
        "none, or well below 2%",
        f"{coarse.sum()} of {len(coarse)}",
        not coarse.any(),
        note=note,
    )
