"""Against Ciddio et al. 2015, doi 10.1063/1.4908202. The numbers are from AUTO-07p."""

import pytest
import sympy

import dynsys
from tests.verbs.analysis.textbook import analysis, formula, read, record, same

RATES = {"m": formula("mu_H + mu_P"), "e": formula("mu_S + d_S + delta"), "i": formula("mu_S + d_S")}
S0 = formula("(nu0 - mu_S)/(nu0*gamma)")
S = formula("m*e*i/(chi*beta*sigma*H*delta)", **RATES)
I = formula("(S0 - S)/(i/delta + chi*beta*sigma*H/(nu0*gamma*m) + 1)", S0=S0, S=S, **RATES)
P = formula("beta*sigma*H*I/m", I=I, **RATES)
COEFFICIENTS = {
    "B3": "m + e + i + nu0*gamma*S",
    "B4": "nu0*gamma*S*(e + i + chi*P) + e*i + m*(nu0*gamma*S + e + i)",
    "B5": "nu0*gamma*S*(e*i + chi*P*(e + m)) + m*(nu0*gamma*S*(e + i) + e*i) - beta*sigma*H*chi*delta*S",
    "B6": "m*nu0*gamma*S*(e*i + chi*delta*P + i*chi*P) + beta*sigma*H*delta*chi*S*(chi*P - nu0*gamma*S)",
}


def equilibrium(label):
    (entry,) = (entry for entry in record("snail")["equilibria"] if entry["label"] == label)
    return entry


def test_there_are_three_equilibria_and_nothing_is_missing():
    assert [entry["label"] for entry in record("snail")["equilibria"]] == [
        "trivial",
        "disease-free",
        "endemic",
    ]
    assert record("snail")["equilibria_are_complete"]
    assert analysis("snail").missing == []


@pytest.mark.parametrize(
    ("label", "expected"),
    [("disease-free", [0, S0, 0, 0]), ("endemic", [P, S, formula("i*I/delta", I=I, **RATES), I])],
)
def test_the_equilibria_are_equations_8_and_9(label, expected):
    state = equilibrium(label)["state"]
    assert all(same(read(state[name]), paper) for name, paper in zip("PSEI", expected, strict=True))


def test_the_transcritical_condition_is_equation_10():
    (condition,) = record("snail")["bifurcation_conditions"]
    assert condition["type"] == "transcritical"
    (beta,) = sympy.solve(read(condition["zero"]), formula("beta"))
    assert same(S.subs(formula("beta"), beta), S0)
    assert same(analysis("snail").R0, S0 / S)


@pytest.mark.parametrize(("place", "name"), list(enumerate(COEFFICIENTS, start=1)))
def test_the_characteristic_coefficients_are_equations_b3_to_b6(place, name):
    derived = read(equilibrium("endemic")["characteristic_coefficients"][place])
    assert same(derived, formula(COEFFICIENTS[name], S=S, P=P, **RATES))


def test_the_hopf_condition_is_the_third_hurwitz_determinant():
    b1, b2, b3, b4 = (formula(text, S=S, P=P, **RATES) for text in COEFFICIENTS.values())
    (hopf,) = equilibrium("endemic")["hopf"]
    assert same(read(hopf["zero"]), b1 * b2 * b3 - b1**2 * b4 - b3**2)
    assert same(read(hopf["frequency_squared"]), b3 / b1)


def test_the_critical_values_are_those_found_by_continuation():
    branch, hopf = (value for value in record("snail")["critical_values"] if "beta" in value["parameters"])
    assert (branch["type"], hopf["type"]) == ("BP", "H")
    assert branch["parameters"]["beta"] * 1e-5 == pytest.approx(2.156963854e-13, rel=1e-9, abs=0)
    assert hopf["parameters"]["beta"] * 1e-5 == pytest.approx(2.308478992e-10, rel=1e-9, abs=0)
    assert hopf["period"] == pytest.approx(327.975848, rel=1e-8)
    assert hopf["l1"] < 0 < hopf["speed"]


def test_beta_and_chi_act_through_their_product_once_the_states_are_rescaled():
    exact, rescaled = record("snail")["parameter_products"]
    assert [read(product) for product in exact["products"]] == [formula("beta*sigma*H")]
    assert [read(product) for product in rescaled["products"]] == [formula("beta*chi*sigma*H/gamma")]


def test_snails_stay_below_their_carrying_capacity():
    assert {"amount": "E + I + S", "at_most": "1/gamma"} in record("snail")["invariant_region"]


def test_the_model_with_mortality_has_a_cubic_and_its_numeric_roots():
    found = dynsys.analyze(dynsys.load("snail-mortality").with_values(chi=6e-6), parameter="alpha").to_dict()
    assert len(found["equilibria"][-1]["polynomial"]) == 4
    (endemic,) = (p["state"] for p in found["numeric_equilibria"] if p["feasible"] and p["state"]["P"])
    assert (endemic["N"], endemic["P"]) == pytest.approx((734.06491, 96703.668), rel=1e-8)


def test_the_model_with_mortality_has_its_hopf_point_in_alpha():
    point_c = dynsys.load("snail-mortality").with_values(beta=6e-5, chi=8e-6)
    found = dynsys.analyze(point_c, parameter="alpha", budget=60).to_dict()
    hopf = [value["parameters"]["alpha"] for value in found["critical_values"] if value["type"] == "H"]
    assert hopf == pytest.approx([2.4205375e-7], rel=1e-7, abs=0)
    assert [condition["type"] for condition in found["bifurcation_conditions"]] == ["transcritical", "fold"]
