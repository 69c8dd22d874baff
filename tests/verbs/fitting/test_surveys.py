"""The survey estimators, on Tables 2-4 of Oliveira-Prado et al."""

import numpy as np
import pytest

import dynsys
from dynsys import InputError
from dynsys.studies.oliveira_prado import SURVEYS


@pytest.fixture(scope="module")
def fit():
    return dynsys.fit("si-logistic", SURVEYS)


def test_the_rates_are_those_of_the_papers_formulas(fit):
    beta, gamma = (curve.observed for curve in fit.curves)
    assert gamma == pytest.approx([0.8912, 0.7534, 0.6360, 0.8887, 0.8164], abs=5e-5)
    assert beta == pytest.approx([0.1164, 0.0861, 0.0813, 0.0898], abs=5e-5)
    assert [e.value for e in fit.estimates.values()] == pytest.approx([0.0934, 0.7971], abs=5e-5)


def test_the_limit_and_its_interval_match_the_closed_form_and_the_delta_method(fit):
    infected, treated = np.array([[323, 87, 121, 155, 64], [303, 69, 81, 145, 55]])
    cohort, reinfected, years = np.array([[465, 431, 398, 449], [69, 101, 101, 52], [1.38, 3.1, 3.6, 1.37]])
    gamma_variance = np.sum(0.95**2 * treated * (infected - treated) / infected**3) / 25
    beta_variance = np.sum(reinfected / (cohort * (cohort - reinfected)) / years**2) / 16
    beta, gamma = (e.value for e in fit.estimates.values())
    total = beta + gamma + 0.006
    error = np.sqrt((gamma + 0.006) ** 2 * beta_variance + beta**2 * gamma_variance) / total**2
    limit = fit.derived["limit_prevalence"]
    assert limit.value == pytest.approx(beta / total, rel=1e-7)
    assert limit.high - limit.low == pytest.approx(2 * 1.96 * error, rel=0.05)


def test_surveys_that_disagree_beyond_chance_are_pointed_out(fit):
    assert any(warning.startswith("gamma differs between the surveys") for warning in fit.warnings)


def test_an_interval_in_another_unit_than_the_models_is_refused():
    cohort = {"cohort": [100], "reinfected": [20]}
    with pytest.raises(InputError, match=r'is in months, but the model is in years.*"interval"'):
        dynsys.fit("si-logistic", cohort | {"Interval (months)": [24]})
    in_years = dynsys.fit("si-logistic", cohort | {"Interval (years)": [2]})
    assert in_years.estimates["beta"].value == pytest.approx(-np.log(0.8) / 2)


def test_a_state_is_not_taken_for_a_rate():
    with pytest.raises(InputError, match="name the rate of infection"):
        dynsys.fit("si-logistic", SURVEYS, method="survey", parameters="p0,p1")


def test_bounds_that_the_estimators_ignore_are_pointed_out():
    table, bounds = {"infected": [10], "treated": [8]}, {"beta": (0.5, 0.7), "gamma": (0, 0.5)}
    fit = dynsys.fit("si-logistic", table, method="survey", parameters=bounds)
    assert fit.estimates["gamma"].value == pytest.approx(0.95 * 0.8)
    assert fit.warnings == ("gamma lies outside its bounds, which the survey estimators do not use.",)
    assert "No columns give beta, so it stays at 0.1." in fit.notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"infected": [10, 10], "treated": [5, 12]}, r'row 2: "treated" \(12\) is above "infected"'),
        ({"cohort": [10], "reinfected": [10], "interval": [1]}, "row 1: the whole cohort"),
        ({"cohort": [10], "reinfected": [3], "interval": [0]}, "row 1.*above 0"),
        ({"cohort": [10], "infected": [3], "treated": [2], "interval": [1]}, '"reinfected"'),
    ],
)
def test_impossible_surveys_are_refused_by_row(table, message):
    with pytest.raises(InputError, match=message):
        dynsys.fit("si-logistic", table)
