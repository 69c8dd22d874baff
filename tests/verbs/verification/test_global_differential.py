"""Verdicts on global claims about random models, against brute force with SciPy.

The models are communities with saturating or linear interactions, and epidemics. Their rates are whole
tenths, so that thresholds are either met exactly or missed clearly.
"""

import random
from itertools import product

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import dynsys

KINDS = ("globally_stable", "eventually", "persistent", "cycles", "bifurcation")
END, TAIL = 1500, np.linspace(1000, 1500, 1001)


def community(draw):
    """The growth per head of each species."""
    names = "xyz"[: draw.choice((1, 2, 2, 2, 3))]
    growth = {x: f"{draw.choice((1, 1, 0.5, -0.3))} - {draw.choice((1, 1, 0.5, 0.1))}*{x}" for x in names}
    for k, x in enumerate(names):
        for y in names[k + 1 :]:
            a, b, h = draw.randint(1, 20) / 10, draw.randint(1, 20) / 10, draw.choice((0, 0, 1, 4))
            kind = draw.choice(("competition", "predation", "predation", "mutualism"))
            growth[x] += {
                "competition": f" - {a}*{y}",
                "predation": f" - {a}*{y}/(1 + {h}*{x})",
                "mutualism": f" + {a}*{y}/(1 + {y})",
            }[kind]
            growth[y] += {
                "competition": f" - {b}*{x}",
                "predation": f" + {b}*{x}/(1 + {h}*{x})",
                "mutualism": f" + {b}*{x}/(1 + {x})",
            }[kind]
    return {x: f"{x}*({rate})" for x, rate in growth.items()}


def epidemic(draw, beta=None):
    beta, gamma = beta or draw.randint(2, 20) / 10, draw.randint(1, 6) / 10
    force = draw.choice((f"{beta}*y", f"{beta}*y/(1 + 2*y)", f"{beta}*y*(1 + 6*y)", f"{beta}*y*exp(-y)"))
    cure = draw.choice((f"{gamma}*y", f"{gamma}*y/(1 + 20*y)"))
    return {
        "x": f"0.2 - x*{force} - 0.2*x + {draw.choice((0, 1))}*{cure}",
        "y": f"x*{force} - {cure} - 0.2*y",
    }, gamma + 0.2


def field(equations, *more):
    symbols = sympy.symbols([*equations, *more])
    return sympy.lambdify(symbols, [sympy.sympify(f) for f in equations.values()], "math")


def tails(equations, draw, more):
    """The late part of orbits from positive starts, followed in logarithms."""
    rate = field(equations)

    def logarithmic(_, u):
        x = np.exp(np.maximum(u, -200))
        return np.array(rate(*x)) / x

    starts = [[10 ** draw.uniform(-2.5, 0.7) for _ in equations] for _ in range(4)] + more
    return [
        np.exp(solve_ivp(logarithmic, (0, END), np.log(s), "LSODA", TAIL, rtol=1e-9, atol=1e-9).y)
        for s in starts
    ]


def is_cycle(tail):
    early, late = (np.ptp(half, axis=1).max() for half in np.array_split(tail, 2, axis=1))
    turns = (np.diff(np.sign(np.diff(tail, axis=1)), axis=1) != 0).sum(axis=1).max()
    return bool(late > 1e-2 and late > 0.97 * early and turns > 4)


def rational_equilibria(equations):
    rate, found = field(equations), set()
    exact = [sympy.sympify(f, rational=True) for f in equations.values()]
    for start in product((0.0, 0.4, 1.5), repeat=len(equations)):
        root, *_ = fsolve(lambda x: rate(*np.abs(x)), start, xtol=1e-13, full_output=True)
        state = tuple(sympy.Rational(abs(x)).limit_denominator(2000) for x in root)
        if all(f.subs(dict(zip(equations, state, strict=True))) == 0 for f in exact):
            found.add(state)
    return sorted(found)


def orbit_case(kind, draw):
    """A claim, and a function that says whether the tail of an orbit clearly goes against it."""
    equations = community(draw) if draw.random() < 0.6 else epidemic(draw)[0]
    names = list(equations)
    positive = [f"{x} > 0" for x in names]
    if kind == "globally_stable":
        states = rational_equilibria(equations) or [[sympy.S.Zero] * len(names)]
        state = draw.choice([max(states, key=lambda s: sum(v != 0 for v in s)), draw.choice(states)])
        claim = {kind: list(map(str, state)), "region": positive}
        return equations, claim, lambda tail: np.abs(tail - np.array(state, float)[:, None]).max() > 0.02
    if kind == "eventually":
        k, bound, side = draw.randrange(len(names)), draw.choice((0, 0.3, 0.5, 1, 2)), draw.choice((1, 1, -1))
        claim = {kind: f"{names[k]} {'<=' if side > 0 else '>='} {bound}", "region": positive}
        return equations, claim, lambda tail: (side * (tail[k] - bound)).max() > 0.02
    if kind == "persistent":
        k = draw.randrange(len(names))
        return equations, {kind: [names[k]]}, lambda tail: tail[k].max() < 1e-6
    return equations, {kind: "none"}, is_cycle


def judged(model, claim):
    [found] = dynsys.verify({"model": model | {"domain": "nonnegative"}, "claim": [claim]}, budget=6)
    assert found.error is None
    assert "neither is trusted" not in found.reason
    return found


def check_direction(draw):
    """A bifurcation is backward if the small endemic state lies below the threshold."""
    equations, threshold = epidemic(draw, "b")
    rate = field(equations, "b")
    _, beta = fsolve(lambda v: np.array(rate(v[0], 1e-5, v[1])) / [1, 1e-5], [1, threshold], xtol=1e-13)
    word = draw.choice(("forward", "backward"))
    found = judged(
        {"equations": equations, "parameters": {"b": 1}}, {"bifurcation": word, "at": [1, 0], "in": "b"}
    )
    if found.verdict in ("proved", "refuted"):
        assert (found.verdict == "proved") == ((beta < threshold) == (word == "backward"))
    return found.verdict


def check(seed):
    draw, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    if kind == "bifurcation":
        return check_direction(draw)
    equations, claim, goes_against = orbit_case(kind, draw)
    found = judged({"equations": equations}, claim)
    if found.verdict == "proved":
        assert not any(map(goes_against, tails(equations, draw, []))), (equations, claim)
    if found.verdict == "refuted":
        start = [float(sympy.sympify(found.counterexample.get(x, 0))) for x in equations]
        if min(start) > 0 and np.abs(field(equations)(*start)).max() < 1e-12:
            assert goes_against(np.tile(np.array(start)[:, None], len(TAIL))), (equations, claim)
        else:
            assert any(map(goes_against, tails(equations, draw, [start] * (min(start) > 0)))), (
                equations,
                claim,
            )
    return found.verdict


def test_verdicts_on_a_few_random_models_agree_with_brute_force():
    assert {check(seed) for seed in (1, 4, 5, 7, 8)} == {"proved", "refuted"}


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 75, 25))
def test_verdicts_on_many_random_models_agree_with_brute_force(first):
    verdicts = [check(seed) for seed in range(first, first + 25)]
    assert verdicts.count("proved") >= 5
    assert verdicts.count("refuted") >= 3
