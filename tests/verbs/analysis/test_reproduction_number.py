"""Expected values are the textbook formulas, which follow by hand from F and V."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import dynsys
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.reproduction import find_invasion, reproduction_number
from symbolic.system import symbol
from tests.verbs.analysis.textbook import analysis, formula, model, read, record, same, textbook, value

VACCINATION = "beta*(mu + theta + sigma*phi)/((mu + gamma)*(mu + theta + phi))"
R0 = {
    "sir": "beta/(gamma + mu)",
    "seir": "beta*Lambda*sigma/(mu*(sigma + mu)*(gamma + mu))",
    "seir without S": "beta*N*sigma/((sigma + mu)*(gamma + mu))",
    "closed sirs": "beta*N/gamma",
    "ross-macdonald": "sqrt(a^2*b*c*m/(r*mu))",
    "staged": "b1/(v1 + mu) + b2*v1/((v1 + mu)*(v2 + mu)) + b3*v1*v2/((v1 + mu)*(v2 + mu)*(v3 + mu))",
    "vaccination": VACCINATION,
    "vaccination without S": VACCINATION,
    "virus": "k*s*p/(d*delta*c)",
    "vertical": "(beta + p*mu)*sigma/((sigma + mu)*(gamma + mu))",
    "relapse": "beta*k/((k + mu)*(r + mu) - p*r*k)",
    "two strains": "max(b1/(g1 + mu), b2/(g2 + mu))",
}


@pytest.mark.parametrize("name", R0)
def test_R0_is_the_textbook_formula(name):
    assert same(read(record(name)["R0"]), formula(R0[name]))
    assert record(name)["reproduction"]["value"] == pytest.approx(value(formula(R0[name]), name), rel=1e-12)
    assert analysis(name).missing == []


@pytest.mark.parametrize("name", ["sir", "seir", "ross-macdonald", "staged", "virus", "closed sirs"])
def test_the_endemic_equilibrium_is_feasible_exactly_where_R0_exceeds_one(name):
    (endemic,) = (entry for entry in record(name)["equilibria"] if entry["name"] == "X1")
    conditions, generator, sides = (
        [read(text) for text in endemic["feasible_if"]],
        np.random.default_rng(1),
        set(),
    )
    for _ in range(40):
        drawn = {
            key: given * 10 ** generator.uniform(-1.5, 1.5)
            for key, given in textbook(name).parameters.items()
        }
        is_above = value(formula(R0[name]), name, **drawn) > 1
        sides.add(is_above)
        assert all(value(condition, name, **drawn) > 0 for condition in conditions) == is_above
        assert all(value(read(x), name, **drawn) > 0 for x in endemic["state"].values()) == is_above
    assert sides == {True, False}
    assert record(name)["reproduction"]["direction"] == "forward"
    assert record(name)["reproduction"]["backward_if"] is None


@pytest.mark.parametrize("name", ["vaccination", "vaccination without S"])
def test_an_imperfect_vaccine_gives_a_backward_bifurcation(name):
    reproduction = record(name)["reproduction"]
    assert reproduction["direction"] == "backward"
    assert "backward" in analysis(name).summary()
    # The endemic quadratic has a negative middle coefficient at R0 = 1 exactly when this is positive.
    by_hand = formula("sigma*(1 - sigma)*(mu + gamma)*phi - (mu + theta + sigma*phi)^2")
    assert same(read(reproduction["backward_if"]), by_hand)
    assert reproduction["value"] < 1
    stabilities = [
        point["stability"] for point in record(name)["numeric_equilibria"] if point["state"]["I"] > 0
    ]
    assert sorted(stabilities) == ["stable", "unstable"]


def test_a_leakier_vaccine_gives_a_forward_bifurcation():
    leaky = dynsys.analyze(textbook("vaccination").with_values(sigma=0.9), parameter="beta")
    assert leaky.to_dict()["reproduction"]["direction"] == "forward"


def test_sensitivity_indices_of_the_sir_model():
    indices = record("sir")["reproduction"]["sensitivity"]
    assert read(indices["beta"]["index"]) == 1
    assert same(read(indices["gamma"]["index"]), formula("-gamma/(gamma + mu)"))
    assert indices["mu"]["value"] == pytest.approx(-0.02 / 1.02)


def test_named_new_infections_change_the_number_but_not_the_threshold():
    named = dynsys.analyze(textbook("virus"), infected=["I", "V"], new_infections={"I": "k*T*V", "V": "p*I"})
    assert same(named.R0**2, formula(R0["virus"]))


def test_compartments_that_do_not_stay_empty_are_refused():
    with pytest.raises(dynsys.InputError, match="with S as the infected compartments"):
        dynsys.analyze(textbook("sir"), infected=["S"])
    with pytest.raises(dynsys.InputError, match='Did you mean "I"'):
        dynsys.analyze(textbook("sir"), infected=["i"])


def test_models_without_an_invasion_have_no_R0():
    assert analysis("lorenz").R0 is None
    assert analysis("brusselator").R0 is None


def test_R0_of_a_map():
    discrete = model(
        "S = S + mu*(1 - S) - beta*S*I; I = I + beta*S*I - (gamma + mu)*I",
        "mu=0.02 beta=0.5 gamma=0.1",
        kind="map",
    )
    assert same(dynsys.analyze(discrete).R0, formula("beta/(gamma + mu)"))


def test_importation_that_is_switched_off_leaves_a_disease_free_state():
    open_sir = model(
        "S = mu - beta*S*I - eta*S - mu*S; I = beta*S*I + eta*S - (gamma + mu)*I",
        "mu=0.02 beta=3 gamma=1 eta=0",
    )
    assert same(dynsys.analyze(open_sir).R0, formula("beta/(gamma + mu)"))
    assert dynsys.analyze(open_sir.with_values(eta=0.1)).R0 is None


@settings(max_examples=8)
@given(st.floats(-6, 6), st.floats(-3, 3))
def test_R0_does_not_depend_on_the_units(log_people, log_time):
    people, time, base = 10**log_people, 10**log_time, textbook("seir")
    scaled = {name: rate * time for name, rate in base.parameters.items()}
    scaled |= {"Lambda": scaled["Lambda"] * people, "beta": scaled["beta"] / people}
    setting = Setting(base.with_values(scaled).system)
    found = reproduction_number(setting, find_invasion(setting, []))
    assert found.value == pytest.approx(value(formula(R0["seir"]), "seir"))


def test_seasons_do_not_change_R0_with_one_infected_compartment():
    rate = "b0*(1 + e*cos(2*pi*t))"
    found = dynsys.analyze(
        model(
            f"S = mu - {rate}*S*I - mu*S; I = {rate}*S*I - (gamma + mu)*I", "mu=0.02 b0=1800 e=0.2 gamma=100"
        )
    )
    assert same(found.R0, formula("b0/(gamma + mu)"))
    assert found.to_dict()["forcing"]["R0"] == pytest.approx(1800 / 100.02, rel=1e-7)
    assert found.to_dict()["forcing"]["floquet_exponent"] == pytest.approx(1800 - 100.02, rel=1e-7)


def test_dividing_infection_by_the_seasonal_R0_leaves_a_multiplier_of_one():
    snail = dynsys.load("snail").with_values(epsilon=0.8, nu0=0.01)
    forcing, p = dynsys.analyze(snail).to_dict()["forcing"], snail.parameters
    chi, dying = p["chi"] / forcing["R0"], p["mu_S"] + p["d_S"]

    def rate(t, y):
        S, nu = y[0], p["nu0"] * (1 + p["epsilon"] * np.sin(2 * np.pi * t / 365))
        linear = [
            [-p["mu_H"] - p["mu_P"], 0, p["beta"] * p["sigma"] * p["H"]],
            [chi * S, -dying - p["delta"], 0],
            [0, p["delta"], -dying],
        ]
        return [nu * S * (1 - p["gamma"] * S) - p["mu_S"] * S, *(linear @ y[1:].reshape(3, 3)).ravel()]

    snails = solve_ivp(rate, (0, 365 * 12), [70, *np.zeros(9)], rtol=1e-11, atol=1e-14).y[0, -1]
    monodromy = solve_ivp(rate, (0, 365), [snails, *np.eye(3).ravel()], rtol=1e-11, atol=1e-14).y[1:, -1]
    assert max(abs(np.linalg.eigvals(monodromy.reshape(3, 3)))) == pytest.approx(1, abs=1e-7)
    assert abs(forcing["R0"] / forcing["R0_of_the_averaged_model"] - 1) > 1e-3


def test_a_periodic_map_invades_by_the_geometric_mean():
    alternating = model("x = r*(1 + e*cos(pi*t))*x/(1 + x)", "r=1.1 e=0.6", kind="map")
    forcing = dynsys.analyze(alternating).to_dict()["forcing"]
    assert forcing["R0"] == pytest.approx(1.1 * np.sqrt(1.6 * 0.4))
    assert forcing["floquet_exponent"] < 0


def test_transmission_that_decays_gives_R0_at_the_start():
    fading = model("S = -b*exp(-k*t)*S*I; I = b*exp(-k*t)*S*I - g*I", "b=2 k=0.1 g=1", "S=1 I=0.001")
    found = dynsys.analyze(fading)
    assert sympy.Mul(symbol("b"), 1 / symbol("g")) == found.R0
    assert "at time 0" in found.summary()
