from math import exp, log

import pytest
import sympy

import dynsys


def formula_at(analysis, values):
    return float(analysis.R0.subs({name: values[name.name] for name in analysis.R0.free_symbols}))


def test_pulse_vaccination_has_the_R0_of_the_mean_of_S(vaccination):
    """Shulgin, Stone and Agur's formula, at other values than those of the analysis too."""
    analysis = dynsys.analyze(vaccination)

    def R0(p):
        return 1800 / 100.02 * (1 - p * (exp(0.04) - 1) / (0.04 * (p - 1 + exp(0.04))))

    assert analysis.to_dict()["forcing"]["R0"] == pytest.approx(R0(0.2), rel=1e-6)
    assert formula_at(analysis, {**vaccination.parameters, "p": 0.7}) == pytest.approx(R0(0.7))


def test_a_short_season_and_a_treatment_both_count(model):
    new = "if(mod(t, 1) < w, b*S*I, 0)"
    values = {"b": 4000, "g": 1, "w": 0.001, "c": 0.3}
    equations = {"S": f"S*(1 - S) - {new}", "I": f"{new} - g*I"}
    treated = model(equations, {"S": 0.5, "I": 0.1}, values, cure=("mod(t, 1) > 0.5", {"I": "(1 - c)*I"}))
    analysis = dynsys.analyze(treated)
    assert analysis.to_dict()["forcing"]["R0"] == pytest.approx(4 / (1 - log(0.7)), rel=1e-6)
    assert analysis.R0.has(sympy.log) and formula_at(analysis, values) == pytest.approx(4 / (1 - log(0.7)))


def test_culled_logistic_hosts_have_a_closed_form(model):
    """The hosts' mean is 1 + ln(1 - c)/r."""
    values = {"r": 2, "b": 3, "g": 1, "c": 0.5}
    equations = {"S": "r*S*(1 - S) - b*S*I", "I": "b*S*I - g*I"}
    culled = model(equations, {"S": 0.5, "I": 0.1}, values, cull=("mod(t, 1) > 0.5", {"S": "(1 - c)*S"}))
    assert formula_at(dynsys.analyze(culled), values) == pytest.approx(3 * (1 + log(0.5) / 2))
