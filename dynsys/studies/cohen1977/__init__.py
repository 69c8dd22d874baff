"""Catalytic models: prevalence by age under a constant force of infection."""

from collections.abc import Callable

import numpy as np

import dynsys
from dynsys.model.model import Model
from dynsys.output.documents import Code, Formula, Heading, Math, Paragraph, Table
from dynsys.studies.report import Report
from dynsys.verbs.fitting import Fit
from figures.parts.style import PAGE_WIDTH, panels
from figures.prevalence import age_curves
from symbolic.system import Array

TITLE = "Cohen 1977: Mathematical models of schistosomiasis"

_FIRST_EXPOSURE = 5
_OLDEST = 70
_SOLUTIONS: dict[str, tuple[Math, Callable[[Array, float, float], Array]]] = {
    "simple": (Math("y = 1 - exp(-a t)", "y = 1 - e^{-at}"), lambda t, a, b: 1 - np.exp(-a * t)),
    "two-stage": (
        Math("y = a (exp(-b t) - exp(-a t))/(a - b)", r"y = \frac{a\,(e^{-bt} - e^{-at})}{a - b}"),
        lambda t, a, b: a * (np.exp(-b * t) - np.exp(-a * t)) / (a - b),
    ),
    "reversible": (
        Math("y = a/(a + b) (1 - exp(-(a + b) t))", r"y = \frac{a}{a + b}\,(1 - e^{-(a + b)t})"),
        lambda t, a, b: a / (a + b) * (1 - np.exp(-(a + b) * t)),
    ),
}


def run(report: Report) -> None:
    report.section(
        "The three models",
        f"Time is age less the age at first exposure, {_FIRST_EXPOSURE} years. For Schistosoma japonicum in "
        "Palo, Philippines, the force of infection is a = 0.12 and the rate of loss b = 0.02 per year.",
    )
    curves = {name: _curve(report, name) for name in _SOLUTIONS}
    _equal_rates(report)
    report.claims()
    _figures(report, curves)
    _synthetic_survey(report)


def _curve(report: Report, name: str) -> tuple[Array, Array]:
    """A model's ages and prevalences, shown with its equations and checked against its closed form."""
    model = dynsys.load(f"catalytic-{name}")
    formula, solution = _SOLUTIONS[name]
    report.add(Heading(model.name, level=2))
    report.equations(model)
    report.add(Paragraph("Its prevalence is"), Formula(formula))
    run = dynsys.simulate(model, until=_OLDEST - _FIRST_EXPOSURE, samples=6501)
    exact = solution(run.t, model.parameters["a"], model.parameters.get("b", 0))
    error = np.abs(run["prevalence"] - exact).max()
    report.compare(
        f"Largest error of the simulated {name} curve", 0, error, within=1e-7, source="closed form"
    )
    return run.t + _FIRST_EXPOSURE, run["prevalence"]


def _equal_rates(report: Report) -> None:
    model = dynsys.load("catalytic-two-stage")
    rate = model.parameters["a"]
    run = dynsys.simulate(model.with_values(b=rate), until=_OLDEST - _FIRST_EXPOSURE, samples=651)
    error = np.abs(run["prevalence"] - rate * run.t * np.exp(-rate * run.t)).max()
    report.add(
        Paragraph("When a = b, the two-stage prevalence is ", Math("a t exp(-a t)", r"a\,t\,e^{-at}"), ".")
    )
    report.compare(
        "Largest error of the two-stage curve when a = b", 0, error, within=1e-7, source="closed form"
    )


def _figures(report: Report, curves: dict[str, tuple[Array, Array]]) -> None:
    report.section(
        "Prevalence by age",
        "The paper gives its observations only as points in its figures, so they are not drawn here.",
    )
    ages, two_stage = curves["two-stage"]
    a, b = (dynsys.load("catalytic-two-stage").parameters[name] for name in "ab")
    top = two_stage.argmax()
    peak = (ages[top], two_stage[top])
    report.compare(
        "Peak of the two-stage curve", (b / a) ** (b / (a - b)), peak[1], within=1e-6, source="closed form"
    )
    age = _FIRST_EXPOSURE + np.log(a / b) / (a - b)
    report.compare("Age at the peak", age, peak[0], within=0.005, source="closed form")

    def draw(stem: str, names: list[str], label: str, caption: str) -> None:
        figure, ax = panels(size=(4.8, 3.2))
        drawn = {name: curves[name][1][::10] for name in names}
        age_curves(ax, ages[::10], drawn, label, peak if "two-stage" in names else None)
        report.figure(stem, figure, caption, {"age": ages[::10], **drawn})

    draw(
        "fig2",
        ["simple"],
        "Share ever infected",
        "Fig. 2. The share ever infected, as a skin test would find it.",
    )
    draw(
        "fig3",
        ["two-stage", "reversible"],
        "Share passing eggs",
        "Fig. 3. The share passing eggs when infection is lost for good (two-stage), as in the paper, and "
        "when it can be caught again (reversible).",
    )


def _synthetic_survey(report: Report) -> None:
    truth = dynsys.load("catalytic-two-stage")
    starts = np.arange(_FIRST_EXPOSURE, 60, 5)
    chance = _SOLUTIONS["two-stage"][1](
        starts + 2.5 - _FIRST_EXPOSURE, *(truth.parameters[name] for name in "ab")
    )
    survey = {
        "age": [f"{start}-{start + 4}" for start in starts],
        "tested": np.full(len(starts), 200),
        "positive": np.random.default_rng(1977).binomial(200, chance),
    }
    report.section(
        "Fitting a synthetic survey",
        "The paper reports that moments and maximum likelihood give similar fits. Here both are tried on "
        "synthetic counts, drawn from the two-stage curve: ",
        report.data("synthetic-survey", survey),
        ". For a survey of your own, run ",
        Code(f"dynsys fit catalytic-two-stage survey.csv --start {_FIRST_EXPOSURE}"),
        ".",
    )
    fits = {name: dynsys.fit(f"catalytic-{name}", survey, start=_FIRST_EXPOSURE) for name in _SOLUTIONS}
    moments = dynsys.fit(truth, survey, start=_FIRST_EXPOSURE, method="moments")
    rows = [_table_row(fit) for fit in (*fits.values(), moments)]
    report.add(Table(["Model", "Method", "a (95% interval)", "b (95% interval)", "AIC"], rows))
    _check_fits(report, truth, fits, moments)
    _draw_fits(report, fits)


def _table_row(fit: Fit) -> list[str]:
    cells = {name: f"{e.value:.4f} ({e.low:.4f} to {e.high:.4f})" for name, e in fit.estimates.items()}
    aic = "" if fit.aic is None else f"{fit.aic:.1f}"
    return [fit.model.name, fit.settings["method"], cells["a"], cells.get("b", ""), aic]


def _check_fits(report: Report, truth: Model, fits: dict[str, Fit], moments: Fit) -> None:
    for name, estimate in fits["two-stage"].estimates.items():
        true, by_moments = truth.parameters[name], moments.estimates[name].value
        is_covered, is_similar = (estimate.low <= value <= estimate.high for value in (true, by_moments))
        interval = f"{estimate.low:.4f} to {estimate.high:.4f}"
        report.check(f"95% interval of {name}", true, interval, is_covered, source="synthetic truth")
        report.check(
            f"{name} by moments, on synthetic data",
            "similar to the likelihood's",
            by_moments,
            is_similar,
            note="Similar is read as inside the likelihood's interval.",
        )
    best = min(fits, key=lambda name: fits[name].aic or np.inf)
    report.expect("Model with the least AIC", "two-stage", best, source="synthetic truth")


def _draw_fits(report: Report, fits: dict[str, Fit]) -> None:
    figure, axes = panels(1, 3, size=(PAGE_WIDTH, 2.6), sharey=True)
    for (name, fit), ax in zip(fits.items(), axes, strict=True):
        fit.plot(ax=ax).set(xlabel="Age (year)", ylabel="Prevalence (synthetic)", ylim=(0, 1))
        ax.set_title(f"{name}, AIC {fit.aic:.0f}", loc="left", fontsize=9)
        ax.label_outer()
    data = {"age": fits["simple"].curves[0].t} | {name: fit.curves[0].values for name, fit in fits.items()}
    report.figure(
        "synthetic-fits", figure, "The three models fitted by likelihood to the synthetic survey.", data
    )
