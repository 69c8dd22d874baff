"""Random small models, with each statement compared with SciPy at values that `analyze` never saw."""

import warnings
from random import Random

import numpy as np
import pytest
import sympy
from scipy.optimize import fsolve

import dynsys
from symbolic.system import symbol
from tests.verbs.analysis.textbook import model

SHAPES = [
    "1", "u", "u", "u", "u^2", "u^3", "sqrt(u)", "u^n", "u*u^n", "u/(1 + u)", "u^n/(1 + u^n)", "exp(-u)",
    "u*exp(-u)", "log(u)", "u*log(u)", "tanh(u)", "min(u, k)", "sqrt(k - u)", "u*(1 - u/k)", "(u - k)^n",
]  # fmt: skip
COUPLINGS = ["x*y", "x*y", "x*y/(1 + x)", "x*y/(x + y)", "x*y^n", "y*sqrt(x)", "x*y^2", "x"]


def random_model(seed):
    random = Random(seed)

    def term(rate, state):
        return f"{rate}*{random.choice(SHAPES).replace('u', state)}"

    if random.random() < 0.6:
        equations = f"x = {term('a', 'x')} - {term('b', 'x')}" + random.choice(
            ["", " - c*x", " + c - d", " - c"]
        )
    else:
        coupling = random.choice(COUPLINGS)
        growth = random.choice(["a - b*x", "a*x*(1 - x/k)", "a*x - b*x^2", "a*x*(x - b)*(1 - x)"])
        equations = f"x = {growth} - c*{coupling}; y = c*{coupling} - d*{random.choice(['y', 'y', 'y^2'])}"
    values = " ".join(f"{name}={random.uniform(0.3, 3):.3f}" for name in "abcdk")
    entries = random.choice([{}, {}, {"domain": "real"}, {"domain": "nonnegative"}])
    return model(equations, f"{values} n={random.choice([0.5, 1.5, 2, 3])}", **entries)


def read(text):
    return sympy.sympify(text, locals={name: symbol(name) for name in "abcdknxy"})


def number(text, values):
    """NaN where it is not real."""
    value = complex(sympy.N(read(text).xreplace(values), 30))
    return value.real if value.imag == 0 else np.nan


def simple_roots(rate, size, generator):
    """Each with the Jacobian there, away from zero states, switches and the edge of the domain."""
    found = {}
    for start in generator.choice([-1, 1, 1], (40, size)) * 10 ** generator.uniform(-1.5, 1.5, (40, size)):
        root, _, status, _ = fsolve(rate, start, full_output=True, xtol=1e-13)
        if status == 1 and abs(root).min() > 1e-4 and abs(root).max() < 1e4:
            right, left = (
                np.transpose([(rate(root + step) - rate(root)) / step.sum() for step in np.diag(h * root)])
                for h in (1e-7, -1e-7)
            )
            is_smooth = np.allclose(right, left, rtol=1e-3, atol=1e-6)
            if is_smooth and abs(np.linalg.det(right)) > 1e-4 and abs(rate(root)).max() < 1e-11:
                found[tuple(root.round(6))] = root, right
    return found.values()


def describes(entry, root, values, states):
    at = values | dict(zip(states, root, strict=True))
    state = [number(entry["state"][x.name], at) for x in states]
    terms = [[number(str(term), at) for term in sympy.Add.make_args(read(e))] for e in entry["equations"]]
    return np.allclose(state, root, rtol=1e-6) and all(abs(sum(t)) <= 1e-6 * max(map(abs, t)) for t in terms)


def attracts_all(found, entry, values):
    """Whether the equilibrium is said to attract every positive start at these values."""
    is_listed = any(theorem["equilibrium"] == entry["name"] for theorem in found["global_stability"])
    return is_listed and all(number(c, values) > 0 for c in (*entry["feasible_if"], *entry["stable_if"]))


def compare(seed):
    """Returns how many roots were compared."""
    drawn, generator, count = random_model(seed), np.random.default_rng(seed), 0
    found, states = dynsys.analyze(drawn).to_dict(), drawn.system.states
    has_corner = any(e.has(sympy.Min) for e in drawn.system.equations)
    assert has_corner or not [gap for gap in found["missing"] if "numerical check" in str(gap)]
    for _ in range(4):
        values = {symbol(p): v * 10 ** generator.uniform(-0.5, 0.5) for p, v in drawn.parameters.items()}
        values |= {symbol(name): sympy.Rational(value) for name, value in found["fixed_parameters"].items()}
        if not all(read(assumption).xreplace(values) for assumption in found["assumptions"]):
            continue
        function = sympy.lambdify([states], [e.xreplace(values) for e in drawn.system.equations])

        def rate(x, function=function):
            return np.array(function(x), dtype=float)

        for entry in found["equilibria"]:
            is_closed = not (entry["unknowns"] or entry["free"] or entry["feasible_if"] is None)
            if is_closed and all(number(condition, values) > 0 for condition in entry["feasible_if"]):
                state = np.array([number(entry["state"][x.name], values) for x in states])
                assert not np.isnan(state).any()
                exact = values | {x: read(entry["state"][x.name]).xreplace(values) for x in states}
                residual = [complex(sympy.N(e.xreplace(exact), 30)) for e in drawn.system.equations]
                assert abs(state).max() > 1e3 or np.allclose(residual, 0, atol=1e-5)
        for root, jacobian in simple_roots(rate, len(states), generator):
            entries = [e for e in found["equilibria"] if describes(e, root, values, states)]
            is_admissible = root.min() > 0 or drawn.system.domain == "real"
            assert entries or not (is_admissible and found["equilibria_are_complete"])
            assert root.min() < 0 or not any(
                attracts_all(found, entry, values) for entry in found["equilibria"] if entry not in entries
            )
            at, growth = values | dict(zip(states, root, strict=True)), np.linalg.eigvals(jacobian).real.max()
            for entry in entries if is_admissible else ():
                assert all(number(condition, at) > 0 for condition in entry["feasible_if"] or ())
                conditions = [number(condition, at) for condition in entry.get("stable_if", ["0/0"])]
                if abs(growth) > 1e-4 and not np.isnan(conditions).any():
                    assert all(condition > 0 for condition in conditions) == (growth < 0)
                    assert entry["stability"] != ("unstable" if growth < 0 else "stable")
                    count += 1
    return count


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.slow)], ids=str)
def test_random_models_agree_with_brute_force(seeds):
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        assert sum(map(compare, seeds)) >= len(seeds)
