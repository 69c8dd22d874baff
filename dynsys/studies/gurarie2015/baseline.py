"""The village before treatment, and one round of it: Figs 2, 3 and 4, and the calibration."""

from dataclasses import replace

import numpy as np
from scipy.stats import gamma

from dynsys.output.documents import Paragraph, Table
from dynsys.studies.gurarie2015.panels import RISKS, kenyan_villages
from dynsys.studies.report import Report
from dynsys.verbs.treatment.posterior import posterior
from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.biology import BIOLOGY, EggCounts
from dynsys.verbs.treatment.worms.demography import DEMOGRAPHIES
from dynsys.verbs.treatment.worms.rounds import treat
from dynsys.verbs.treatment.worms.stationary import stationary_strata, uninfected
from figures.parts.style import PAGE_WIDTH, panels
from figures.worm_burden import labelled_curves, strata_bars

_KENYA = DEMOGRAPHIES["kenya"]
_TYPICAL = Assumptions(uncertain_biology=False)
_AXES = {
    "rho0": (r"Fecundity $\rho_0$ (eggs per pair)", 100),
    "w0": ("Crowding threshold $w_0$ (worms)", 300),
    "r": ("Aggregation $r$", 0.16),
}


def biology(report: Report) -> None:
    report.section("Parasite biology")
    _prevalence_by_force(report)
    _biology_laws(report)


def _prevalence_by_force(report: Report) -> None:
    force = np.linspace(0, 2, 201)
    curves = {}
    for group, renewal in zip(_KENYA.groups, _KENYA.renewal, strict=True):
        strata = stationary_strata(force, uninfected(1, _TYPICAL), renewal, _TYPICAL)
        curves[group.name] = strata @ EggCounts.of(np.array(BIOLOGY[group.biology].mean), _TYPICAL).positive
    figure, ax = panels(size=(4.8, 3.2))
    labelled_curves(ax, force, curves, r"Force of infection $\lambda$ (strata/year)", "Egg prevalence $p_E$")
    caption = "Fig. 2. Steady egg prevalence in Kenya, with mean biology and uninfected entrants."
    report.figure("fig2", figure, caption, {"lambda": force, **curves})


def _biology_laws(report: Report) -> None:
    figure, axes = panels(1, 3, size=(PAGE_WIDTH, 2.5))
    data = {}
    for index, (ax, (name, (label, largest))) in enumerate(zip(axes, _AXES.items(), strict=True)):
        x = np.linspace(0, largest, 201)
        moments = {
            group.replace("_", " "): (law.mean[index], law.sd[index]) for group, law in BIOLOGY.items()
        }
        densities = {
            g: gamma.pdf(x, (mean / sd) ** 2, scale=sd**2 / mean) for g, (mean, sd) in moments.items()
        }
        labelled_curves(ax, x, densities, label, "" if index else "Density")
        if index:
            ax.get_legend().remove()
        data[name] = {name: x, **densities}
    caption = (
        "Fig. 3. Gamma laws with the means and SDs of Table 3. They stand in for the paper's posteriors, "
        "whose egg counts it does not give."
    )
    report.figure("fig3", figure, caption, data)


def calibration(report: Report) -> None:
    report.section(
        "Calibration",
        "Each group takes the least force of infection λ that gives its baseline egg prevalence. A follows "
        "from the share of snails that shed, and B from the force that keeps the snails steady.",
    )
    rows = []
    for letter, (prevalence, _) in RISKS.items():
        village = kenyan_villages(_TYPICAL, letter, 1)
        values = (prevalence, *village.force[0], *village.contact[0], village.contamination[0])
        rows.append([f"{value:.4g}" for value in values])
    header = ["Children's prevalence", "λ, children", "λ, adults", "A, children", "A, adults", "B"]
    report.add(Table(header, rows, "Kenyan villages of high and low risk, with mean biology."))

    villages = kenyan_villages(Assumptions(population_growth=False), "A", 20)
    states = villages.baseline()
    villages.advance(states, 0, 30)
    drift = np.abs(states - villages.baseline()).max()
    name = "Drift of 20 untreated villages in 30 years, without growth"
    report.compare(name, 0, drift, within=1e-10, source="required")
    _synthetic_trial(report)


def _synthetic_trial(report: Report) -> None:
    rng, renewal, entrants = np.random.default_rng(2015), _KENYA.renewal[0], uninfected(1, _TYPICAL)
    village = kenyan_villages(_TYPICAL, "A", 1)
    truth = (village.force[0, 0], *village.biology[0, 0])
    eggs = EggCounts.of(village.biology[0, 0], _TYPICAL)
    stratum = rng.choice(_TYPICAL.strata, 500, p=village.strata(village.baseline())[0, 0])
    counts = rng.poisson(rng.gamma(eggs.size[stratum], eggs.odds[stratum]))
    found = posterior(counts.astype(float), entrants, renewal, _TYPICAL, rng)
    rows = []
    for (name, (mean, sd)), true in zip(found.moments().items(), truth, strict=True):
        rows.append([name, f"{true:.3g}", f"{mean:.3g} ± {sd:.2g}"])
        note = "To three posterior SDs."
        report.compare(
            f"Posterior mean of {name}", true, mean, within=3 * sd, source="synthetic truth", note=note
        )
    report.add(
        Paragraph(
            "With egg counts, λ and the biology come from Bayesian Monte Carlo instead. It is tried here on "
            "synthetic counts from 500 children: ",
            report.data("synthetic-egg-counts", {"eggs": counts}),
            f". The effective sample is {found.effective_sample:.0f} draws.",
        ),
        Table(["Parameter", "Truth", "Posterior mean ± SD"], rows),
    )


def one_round(report: Report) -> None:
    report.section(
        "One round of treatment",
        "The paper defines ε as the share of worms that survive and gives a kill of 75%, yet the caption "
        "of its Fig. 4 has ε = 0.75. Both readings are drawn; everything else here uses ε = 0.25.",
    )
    village = kenyan_villages(_TYPICAL, "A", 1)
    before = village.strata(village.baseline())[0, 0]
    figure, axes = panels(1, 2, size=(PAGE_WIDTH, 2.9), sharey=True)
    data = {}
    for ax, letter, survival in zip(axes, "ab", (0.25, 0.75), strict=True):
        dosed = replace(_TYPICAL, efficacy=1 - survival)
        after = {
            f"coverage {coverage:.0%}": treat(before, np.array(coverage), dosed) for coverage in (0.5, 0.9)
        }
        strata = {"before": before, **after}
        lowest = {name: shares[:10] for name, shares in strata.items()}
        strata_bars(ax, lowest, rf"({letter}) $\varepsilon$ = {survival}")
        ax.label_outer()
        data[letter] = {"stratum": np.arange(len(before)), **strata}
    report.figure(
        "fig4", figure, "Fig. 4. The children of a high-risk village, before and after one round.", data
    )
