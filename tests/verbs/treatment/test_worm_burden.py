"""The stratified worm burden model.

Three-digit check values are from a separate NumPy implementation of the same reconstruction of Gurarie et al.
2015; the others are closed forms.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dynsys.engines.integration import integrate
from dynsys.verbs.treatment.calibration import calibrate
from dynsys.verbs.treatment.posterior import EDGES
from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.biology import BIOLOGY, EggCounts, mated_pairs
from dynsys.verbs.treatment.worms.breakpoints import breakpoint_prevalence, loop_gain
from dynsys.verbs.treatment.worms.demography import DEMOGRAPHIES
from dynsys.verbs.treatment.worms.equations import worm_burden_system
from dynsys.verbs.treatment.worms.rounds import sampled_coverage, treat
from dynsys.verbs.treatment.worms.stationary import stationary_strata, uninfected
from symbolic.codegen import Field

KENYA = DEMOGRAPHIES["kenya"]
TYPICAL = Assumptions(uncertain_biology=False)
SCHOOL_AGE = EggCounts.of(np.array(BIOLOGY["school_age"].mean), TYPICAL)


def kenyan(prevalence, assumptions=TYPICAL, count=1):
    return calibrate(KENYA, assumptions, {"children": (prevalence, prevalence)}, count=count, seed=0).villages


@pytest.mark.parametrize("worms", [0, 1, 2, 3, 7, 10, 20, 400])
def test_pairs_are_the_expected_count_of_the_rarer_sex(worms):
    males = np.arange(worms + 1)
    expected = stats.binom.pmf(males, worms, 0.5) @ np.minimum(males, worms - males)
    assert mated_pairs(np.array(float(worms))) == pytest.approx(expected)


def test_binned_egg_counts_are_negative_binomial():
    law = stats.nbinom(SCHOOL_AGE.size[3], 1 / (1 + SCHOOL_AGE.odds[3]))
    binned = SCHOOL_AGE.binned(EDGES)
    assert binned[3] == pytest.approx(np.diff(law.cdf([*(EDGES - 1), np.inf])))
    assert law.mean() == pytest.approx(30 * np.exp(-30 / 120) * 12.833, rel=1e-4)
    assert binned[:, 0] == pytest.approx(1 - SCHOOL_AGE.positive)


def test_without_turnover_the_steady_burden_is_poisson():
    strata = stationary_strata(np.array([0.7]), uninfected(1, TYPICAL), 1e-9, TYPICAL)[0]
    assert strata == pytest.approx(stats.poisson.pmf(np.arange(41), 0.7 / 0.2), abs=1e-6)


def test_egg_prevalence_rises_with_the_force_of_infection_as_in_figure_2():
    strata = stationary_strata(
        np.array([0.1, 0.25, 0.5, 1, 2]), uninfected(1, TYPICAL), KENYA.renewal[0], TYPICAL
    )
    assert strata @ SCHOOL_AGE.positive == pytest.approx([0.227, 0.465, 0.692, 0.867, 0.945], abs=5e-4)


@pytest.mark.parametrize(("prevalence", "force"), [(0.8, [0.730, 0.110]), (0.3, [0.139, 0.043])])
def test_calibration_finds_the_check_values(prevalence, force):
    village = kenyan(prevalence)
    states = village.baseline()
    assert village.force[0] == pytest.approx(force, abs=5e-4)
    assert village.prevalence(states, "egg")[0] == pytest.approx([prevalence, prevalence / 2])
    assert village.contamination * village.infectivity(village.strata(states)) == pytest.approx(
        0.4055, abs=5e-5
    )
    assert (TYPICAL.snail_force, TYPICAL.patency) == pytest.approx((8.667, 0.0114), abs=5e-4)
    assert (KENYA.growth, *KENYA.shares) == pytest.approx((0.01705, 0.457, 0.543), rel=1e-3)


@pytest.mark.parametrize(
    ("efficacy", "cleared"), [(0.75, [0.131, 0.408, 0.630]), (0.25, [0.131, 0.219, 0.289])]
)
def test_one_round_clears_the_children_of_figure_4(efficacy, cleared):
    village = kenyan(0.8)
    children = village.strata(village.baseline())[0, 0]
    after = treat(children, np.array([[0], [0.5], [0.9]]), replace(TYPICAL, efficacy=efficacy))
    assert after[:, 0] == pytest.approx(cleared, abs=5e-4)


def test_sampled_treatment_is_equation_7_on_average():
    village = kenyan(0.8)
    strata = np.tile(village.strata(village.baseline()), (4000, 1, 1))
    coverage = sampled_coverage(
        strata, np.full((4000, 2), 0.7), np.array([50, 200]), np.random.default_rng(0)
    )
    after = treat(strata, coverage, TYPICAL)
    assert after.mean(axis=0) == pytest.approx(treat(strata[0], np.array(0.7), TYPICAL), abs=3e-3)
    assert after.min() >= 0 and after[:, 0, 0].std() > 0.02


def test_the_untreated_baseline_is_stationary():
    villages = kenyan(0.8, Assumptions(population_growth=False), 10)
    states = villages.baseline()
    villages.advance(states, 0, 30)
    assert states == pytest.approx(villages.baseline(), abs=1e-11)


@settings(max_examples=12)
@given(
    prevalence=st.floats(0.01, 0.93),
    coverage=st.sampled_from([0.3, 0.9, 1]),
    efficacy=st.floats(0, 1),
    rounding=st.sampled_from(["down", "nearest", "binomial"]),
)
def test_strata_stay_non_negative_and_sum_to_one(prevalence, coverage, efficacy, rounding):
    villages = kenyan(prevalence, Assumptions(efficacy=efficacy, rounding=rounding), 3)
    states = villages.baseline()
    strata = villages.strata(states)
    for year in range(10):
        strata[...] = treat(strata, np.array(coverage), villages.assumptions)
        villages.advance(states, year, year + 1)
        assert states.min() >= 0
        assert strata.sum(axis=2) == pytest.approx(1, abs=1e-12)


def test_the_fixed_step_agrees_with_the_adaptive_integrator():
    village = kenyan(0.8)
    states = village.baseline()
    village.strata(states)[...] = treat(village.strata(states), np.array(0.8), TYPICAL)
    adaptive = integrate(Field(worm_burden_system(2, 41)), village.parameters[0], states[0], [0, 2])
    village.advance(states, 0, 2)
    assert states[0] == pytest.approx(adaptive.states[-1], abs=1e-6)


@pytest.mark.parametrize("risk", [0.8, 0.3])
def test_a_breakpoint_exists_only_when_worms_arrive_singly(risk):
    levels = np.geomspace(1e-4, 1, 41)
    coarse, fine = (
        loop_gain(kenyan(risk, Assumptions(stratum_width=width), 100), levels) for width in (10, 1)
    )
    assert coarse[0][-1] == pytest.approx(1)
    assert 1.85 < np.median(coarse[0][0]) < 3.55
    assert np.isnan(breakpoint_prevalence(*coarse)).all()
    assert 0.045 < np.median(breakpoint_prevalence(*fine)) < 0.075
