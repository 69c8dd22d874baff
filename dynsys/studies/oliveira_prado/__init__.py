"""Treatment in a logistic population: the prevalence that treatment alone leaves behind."""

from pathlib import Path

import numpy as np
import sympy

import dynsys
from dynsys.model.model import Model
from dynsys.output.documents import Code, Formula, Math, Paragraph, Table, typeset
from dynsys.studies.report import Report
from dynsys.verbs.fitting import Fit
from figures.parts.style import PAGE_WIDTH, panels
from figures.prevalence import invariant_triangle, limit_map
from symbolic.system import symbol

TITLE = (
    "Oliveira-Prado et al.: Modeling the prevalence of Schistosoma mansoni infection in an endemic population"
)
SURVEYS = Path(__file__).with_name("surveys.csv")

# The last rows of Tables 3 and 4, and the rounded means that the paper goes on to use.
_PRINTED = {"gamma": (0.89, 0.75, 0.64, 0.89, 0.81), "beta": (0.12, 0.09, 0.08, 0.09)}
_PRINTED_MEANS = {"gamma": 0.8, "beta": 0.1}


def run(report: Report) -> None:
    model = dynsys.load("si-logistic")
    report.section(
        "The model",
        "People are infected at a constant rate and cured by treatment at another, while the population "
        "grows logistically. The paper gives no birth coefficient or capacity; the limit prevalence "
        "depends on neither.",
    )
    report.equations(model)
    limit = _limit_prevalence(model)
    report.add(
        Paragraph("At the equilibrium with a population, the prevalence is"),
        Formula(
            Math("limit prevalence = ", r"\lim_{t \to \infty} \frac{p_1}{p_0 + p_1} =")
            + typeset(model.system, limit)
        ),
    )
    verdicts = report.claims().verdicts
    report.expect("Theorem 1, the limit of the prevalence from every start", "proved", verdicts["theorem1"])
    _phase_portrait(report, model)
    estimated = _estimates(report, model)
    _check_limits(report, model, limit, estimated)
    _map_of_limits(report, model, limit, estimated)


def _limit_prevalence(model: Model) -> sympy.Expr:
    """The prevalence at which the equation of the infected vanishes, whatever the population's size."""
    uninfected, infected = model.system.states
    share = sympy.Dummy()
    (limit,) = sympy.solve(model.system.equations[1].subs({uninfected: 1 - share, infected: share}), share)
    return limit


def _settled(model: Model, **values: float) -> float:
    return float(dynsys.simulate(model.with_values(values), until=2000, samples=2)["prevalence"][-1])


def _phase_portrait(report: Report, model: Model) -> None:
    report.section("The invariant triangle")
    capacity = model.parameters["n"]
    starts = [(0.0, share) for share in (0.2, 0.4, 0.6, 0.8, 1)]
    starts += [(share, 0) for share in (0.02, 0.3, 0.5, 0.7, 1)]
    runs = [
        dynsys.simulate(model.with_values(p0=capacity * p0, p1=capacity * p1), until=160, samples=1601)
        for p0, p1 in starts
    ]
    orbits = np.array([[run["p0"], run["p1"]] for run in runs]) / capacity
    figure, ax = panels(size=(4.4, 4.2))
    invariant_triangle(ax, orbits, orbits[0, :, -1])
    report.figure(
        "fig2",
        figure,
        "Fig. 2. Orbits enter the triangle and stay in it. Each first moves quickly to the limit "
        "prevalence, and then slowly to the attractor as the population grows. Here νn = "
        f"{capacity * model.parameters['nu']:g} per year.",
        {
            "orbit": np.repeat(np.arange(len(runs)), orbits.shape[2]),
            "t": [run.t for run in runs],
            "p0/n": orbits[:, 0],
            "p1/n": orbits[:, 1],
        },
    )


def _estimates(report: Report, model: Model) -> Fit:
    report.section(
        "Rates from the surveys",
        "The recovery rate is 0.95 times the treated share of the infected. The infection rate is "
        "−ln(1 − I/C)/Δt, when I of C people cleared Δt years before are found infected. For surveys of "
        "your own, run ",
        Code("dynsys fit si-logistic surveys.csv"),
        ".",
    )
    estimated = dynsys.fit(model, SURVEYS, method="survey")
    figure, axes = panels(1, 2, size=(PAGE_WIDTH, 2.8))
    for curve, ax in zip(estimated.curves, axes, strict=True):
        estimated.plot(curve.name, ax=ax)
        for year, value, printed in zip(curve.times, curve.observed, _PRINTED[curve.name], strict=True):
            note = "" if abs(value - printed) <= 0.005 else f"The counts round to {value:.2f}."
            report.compare(f"{curve.name} in {year:.0f}", printed, value, within=0.005, note=note)
        mean, note = estimated.estimates[curve.name].value, "The paper keeps one decimal."
        report.compare(f"Mean {curve.name}", _PRINTED_MEANS[curve.name], mean, within=0.05, note=note)
    data = {
        c.name: {"year": c.times, c.name: c.observed, "low": c.low, "high": c.high} for c in estimated.curves
    }
    report.figure("rates", figure, "The rates by survey, with 95% intervals, and their means.", data)
    rows = [
        [name.replace("_", " "), f"{e.value:.4f}", f"{e.low:.4f} to {e.high:.4f}"]
        for name, e in {**estimated.estimates, **estimated.derived}.items()
    ]
    caption = "The binomial uncertainty of the counts, carried through."
    report.add(
        Table(["Quantity", "Estimate", "95% interval"], rows, caption), *map(Paragraph, estimated.warnings)
    )
    return estimated


def _check_limits(report: Report, model: Model, limit: sympy.Expr, estimated: Fit) -> None:
    report.section(
        "The limit prevalence",
        "Treatment lowers the limit, but only an end to infection (β = 0) takes it to zero. The paper's "
        "11% rests on rates rounded to one decimal; the rates as estimated give "
        f"{estimated.derived['limit_prevalence'].value:.1%}.",
    )
    settled = _settled(model)
    exact = float(limit.subs(model.system.exact_values()))
    report.compare("Limit prevalence", 0.11, settled, within=0.005)
    report.compare("Limit prevalence, by simulation", exact, settled, within=1e-7, source="closed form")
    report.compare(
        "Limit prevalence with every case treated", 0.09, _settled(model, gamma=0.95), within=0.005
    )
    untreated = _settled(model, gamma=0)
    note = f"It rounds to {untreated:.0%}."
    report.compare("Limit prevalence with no treatment", 0.95, untreated, within=0.005, note=note)


def _map_of_limits(report: Report, model: Model, limit: sympy.Expr, estimated: Fit) -> None:
    beta, gamma = np.meshgrid(np.linspace(0, 0.3, 121), np.linspace(0, 1, 101))
    formula = sympy.lambdify([symbol(name) for name in model.parameters], limit)
    prevalence = formula(*{**model.parameters, "beta": beta, "gamma": gamma}.values())
    figure, ax = panels(size=(5.2, 3.9))
    point = [(e.value, e.low, e.high) for e in (estimated.estimates["beta"], estimated.estimates["gamma"])]
    limit_map(ax, beta, gamma, prevalence, np.array(point))
    ax.set(xlabel=model.label("beta"), ylabel=model.label("gamma"))
    report.figure(
        "limit-prevalence",
        figure,
        "The limit prevalence over the two rates. The cross is the estimate from the surveys, with its 95% "
        "intervals.",
        {"beta": beta, "gamma": gamma, "limit_prevalence": prevalence},
    )
