"""The form of the results for well-known models. Expected formulas follow by hand from their equations."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import fsolve

import dynsys
from tests.verbs.analysis.textbook import analysis, formula, model, read, record, same, textbook

MODELS = {
    # Chitnis, Cushing and Hyman 2006, with the values of their 2008 paper.
    "malaria": (
        "Sh = Lh + psih*Nh + rho*Rh - lh*Sh - fh*Sh; Eh = lh*Sh - nuh*Eh - fh*Eh;"
        "Ih = nuh*Eh - gh*Ih - fh*Ih - dh*Ih; Rh = gh*Ih - rho*Rh - fh*Rh;"
        "Sv = psiv*Nv - lv*Sv - fv*Sv; Ev = lv*Sv - nuv*Ev - fv*Ev; Iv = nuv*Ev - fv*Iv",
        "Lh=0.033 psih=0.00011 psiv=0.13 bvh=0.48 bhv=0.022 btvh=0.048 sv=0.5 sh=19 nuh=0.1 nuv=0.091 "
        "gh=0.0035 dh=9e-5 rho=0.00055 m1h=1.6e-5 m2h=3e-7 m1v=0.033 m2v=2e-5",
        {
            "Nh": "Sh + Eh + Ih + Rh",
            "Nv": "Sv + Ev + Iv",
            "fh": "m1h + m2h*Nh",
            "fv": "m1v + m2v*Nv",
            "c": "sv*sh/(sv*Nv + sh*Nh)",
            "lh": "c*bhv*Iv",
            "lv": "c*(bvh*Ih + btvh*Rh)",
        },
    ),
    # Feng, Castillo-Chavez and Capurro 2000.
    "reinfection": (
        "S = Lambda - beta*S*I/N - mu*S; E = beta*(S + T)*I/N - p*beta*E*I/N - (mu + k)*E;"
        "I = p*beta*E*I/N + k*E - (mu + r)*I; T = r*I - beta*T*I/N - mu*T",
        "Lambda=417 mu=0.016 beta=7 k=0.005 r=2 p=0.4",
        {"N": "S + E + I + T"},
    ),
    # Tien and Earn 2010.
    "cholera": (
        "s = mu - bW*w*s - bI*s*y - mu*s; y = bW*w*s + bI*s*y - (gamma + mu)*y; w = xi*(y - w)",
        "mu=0.001 bW=0.3 bI=0.2 gamma=0.25 xi=0.07",
        {},
    ),
    # Nowak and Bangham 1996.
    "immunity": (
        "x = lam - d*x - beta*x*v; y = beta*x*v - a*y - p*y*z; v = k*y - u*v; z = c*y*z - b*z",
        "lam=10 d=0.1 beta=0.01 a=0.5 p=1 k=10 u=3 c=0.1 b=0.2",
        {},
    ),
}


@cache
def paper(name):
    equations, values, definitions = MODELS[name]
    return dynsys.analyze(model(equations, values, definitions=definitions), budget=25)


@pytest.mark.slow
def test_the_malaria_R0_keeps_its_two_factors():
    H, V = formula("(psih - m1h + sqrt((psih - m1h)^2 + 4*m2h*Lh))/(2*m2h)"), formula("(psiv - m1v)/m2v")
    names = {"H": H, "V": V, "F": formula("m1h + m2h*H", H=H), "c": formula("sv*sh/(sv*V + sh*H)", H=H, V=V)}
    to_hosts = formula("nuv/(nuv + psiv)*c*H*bhv/psiv", **names)
    to_vectors = formula("nuh/(nuh + F)*c*V/(gh + dh + F)*(bvh + btvh*gh/(rho + F))", **names)
    found = paper("malaria")
    assert same(found.R0**2, to_hosts * to_vectors)
    assert "R0 = sqrt(K[Ev, Eh]*K[Eh, Ev])" in found.summary() and "too long" not in found.summary()
    assert "Hopf" not in found.summary()


@pytest.mark.slow
@pytest.mark.parametrize(("dh", "side"), [(9e-5, 1), (0.01, -1)])
def test_the_malaria_bifurcation_is_forward_until_disease_kills_often(dh, side):
    """SciPy finds the endemic state with a hundredth of a person infectious, and the bhv that it needs."""
    found = paper("malaria")
    reproduction, system = found.to_dict()["reproduction"], found.model.system
    assert reproduction["direction"] == "forward" and "not simple" not in found.summary()
    critical = found.evaluate(reproduction["critical"]["bhv"], dh=dh)
    assert found.evaluate(found.R0, dh=dh, bhv=critical) == pytest.approx(1)

    def rates(unknowns):
        state = dict(zip(("Sh", "Eh", "Rh", "Sv", "Ev", "Iv", "bhv"), unknowns, strict=True))
        return found.evaluate(system.equations, state, Ih=0.01, dh=dh)

    bhv = fsolve(rates, [523, 4e-4, 0.05, 4850, 0.1, 0.1, critical], xtol=1e-12)[-1]
    assert np.sign(bhv - critical) == side == -np.sign(found.evaluate(reproduction["backward_if"], dh=dh))


def test_a_disease_free_state_with_a_root_in_it_has_a_direction():
    """With no deaths from disease the total is fixed, and an SIS epidemic in it goes forward."""
    crowded = model(
        "S = A - (m + k*(S + I))*S - b*S*I + g*I; I = b*S*I - (m + k*(S + I))*I - g*I", "A=2 m=1 k=1 b=4 g=1"
    )
    found = dynsys.analyze(crowded)
    size = formula("(sqrt(m^2 + 4*k*A) - m)/(2*k)")
    assert same(found.R0, formula("b*N/(m + k*N + g)", N=size))
    assert found.to_dict()["reproduction"]["direction"] == "forward"
    assert "R0 = b*S/(g + k*S + m)" in found.summary() and found.missing == []


def test_the_endemic_polynomial_is_in_the_prevalence():
    found = paper("reinfection")
    assert "for each real root I of" in found.summary()
    # By hand in x = I/N, with N = Lambda/mu.
    quadratic = "-p*beta^2*x^2 + beta*(p*(beta - mu - r) - k - mu - r)*x + beta*k - (mu + r)*(k + mu)"
    for endemic in found.equilibria[1:]:
        assert same(formula(quadratic, x=endemic["I"] * formula("mu/Lambda")), 0)
    assert len(found.equilibria) == 3
    assert "One root is positive where R0 > 1" in paper("reinfection").summary()


@pytest.mark.parametrize("name", ["reinfection", "cholera", "immunity"])
def test_a_model_that_cannot_oscillate_gets_no_hopf_paragraph(name):
    assert [entry["hopf"] for entry in paper(name).to_dict()["equilibria"] if entry["hopf"]] == []
    assert "Hopf" not in paper(name).summary() and paper(name).missing == []


def test_a_model_that_can_oscillate_keeps_its_hopf_paragraph():
    assert all("A Hopf bifurcation needs" in analysis(name).summary() for name in ("snail", "brusselator"))


def test_two_routes_of_infection_leave_one_condition():
    (condition,) = paper("cholera").to_dict()["equilibria"][0]["stable_if"]
    assert same(read(condition), formula("gamma + mu - bI - bW"))


def test_the_immune_response_has_an_invasion_number_of_its_own():
    _, infected, controlled = paper("immunity").to_dict()["equilibria"]
    (number,) = infected["invasion_numbers"]
    assert (number["name"], number["invaders"]) == ("R1", ["z"])
    assert same(read(number["formula"]), formula("c*(lam/a - d*u/(beta*k))/b"))
    text = " ".join(paper("immunity").summary().split())
    assert "stable if and only if - R1 < 1" in text and "feasible where - R1 > 1" in text
    assert controlled["stability"] == "stable"


def test_each_strain_has_its_own_number():
    numbers = record("two strains")["equilibria"][0]["invasion_numbers"]
    assert [(n["name"], read(n["formula"])) for n in numbers] == [
        ("R1", formula("b1/(g1 + mu)")),
        ("R2", formula("b2/(g2 + mu)")),
    ]
    assert "feasible where - R2 > 1" in " ".join(analysis("two strains").summary().split())


def test_both_states_of_the_sir_model_are_listed_as_globally_stable(global_search):
    found = dynsys.analyze(textbook("sir"), budget=60)
    free, endemic = found.to_dict()["global_stability"]
    assert (free["equilibrium"], free["region"], endemic["equilibrium"]) == ("X0", [], "X1")
    assert "I > 0" in endemic["region"]
    text = " ".join(found.summary().split())
    assert "Where R0 < 1, X0 is globally stable" in text and "Where R0 > 1, X1 is globally stable" in text


def test_a_state_with_a_rival_attractor_is_not_called_globally_stable(global_search):
    """Below R0 = 1 the vaccine model has a stable endemic state too, and an Allee effect gives two."""
    vaccine = dynsys.analyze(textbook("vaccination"))
    assert vaccine.to_dict()["global_stability"] == [] and "Nothing is stated for X0" in vaccine.summary()
    allee = dynsys.analyze(model("x = r*x*(x/A - 1)*(1 - x/K)", "r=1 A=1 K=5"))
    assert allee.to_dict()["global_stability"] == []
