"""Schistosomiasis with seasonal snails: thresholds, cycles, and two routes to chaos.

Every curve and point is found by the public verbs from the model files and the `paper`'s ranges alone. The
`sections` share `parts`, and are checked against `reference` values and by a `second_engine`.
"""

import dynsys
from dynsys.studies.ciddio2015 import second_engine
from dynsys.studies.ciddio2015.beyond import latency, treatment
from dynsys.studies.ciddio2015.paper import RATE_RANGES, SEASON_RANGES
from dynsys.studies.ciddio2015.sections import (
    chaos,
    chart,
    formulas,
    infection_rates,
    mortality,
    seasons,
    transients,
)
from dynsys.studies.report import Report

TITLE = "Ciddio et al. 2015: The temporal patterns of disease severity and prevalence in schistosomiasis"


def run(report: Report) -> None:
    snail = dynsys.load("snail")
    report.section(
        "The model",
        "Adult worms P live in H people, and snails are susceptible (S), exposed (E) or infectious (I). "
        "This is the paper's model 7 (doi 10.1063/1.4908202); its v is χ here. Time is in days, and the "
        "burden is P/H. The figures show what the equations give, and the captions say where the paper "
        "reports otherwise. Its Figs 1 and 2, a drawing and field data, are not computed.",
    )
    report.equations(snail)
    in_beta = transients.run(report, snail)
    # By now the kernels are compiled, so PyDSTool's processes need not compile them as well.
    seasons_by_pydstool = second_engine.start(snail, SEASON_RANGES, depth=1)
    rates_by_pydstool = second_engine.start(snail, RATE_RANGES, cycles=False)
    analysis = dynsys.analyze(snail)
    infection_rates.run(report, snail, analysis, in_beta, rates_by_pydstool)
    mortality.run(report)
    latency.run(report, snail)
    # The long computations come before the wait for PyDSTool.
    plane, sweeps = seasons.begin(report, snail), chart.compute(snail)
    seasons.finish(report, plane, seasons_by_pydstool)
    chart.run(report, plane, sweeps)
    chaos.run(report, snail)
    formulas.derive(report, analysis)
    formulas.judge(report)
    treatment.run(report, snail)
