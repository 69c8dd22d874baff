"""Textbook models for the tests, each analysed at most once, and ways to compare formulas."""

from functools import cache

import sympy

import dynsys
from symbolic.parser import parse
from symbolic.system import symbol


def model(equations, parameters, initial="", **entries):
    """A model from 'x = ...; y = ...' and 'a=1 b=2'."""
    return dynsys.load(
        {
            "equations": dict(map(str.strip, line.split("=", 1)) for line in equations.split(";")),
            "parameters": {name: float(value) for name, value in (p.split("=") for p in parameters.split())},
            "initial": dict(pair.split("=") for pair in initial.split()),
            **entries,
        }
    )


_FORCE = "S*(b1*I1 + b2*I2 + b3*I3)/(S + I1 + I2 + I3)"
MODELS = {
    "sir": (
        "S = mu*N - beta*S*I/N - mu*S; I = beta*S*I/N - (gamma + mu)*I; R = gamma*I - mu*R",
        "mu=0.02 N=1000 beta=3 gamma=1",
    ),
    "seir": (
        "S = Lambda - beta*S*I - mu*S; E = beta*S*I - (sigma + mu)*E; I = sigma*E - (gamma + mu)*I;"
        "R = gamma*I - mu*R",
        "Lambda=10 mu=0.01 beta=0.001 sigma=0.2 gamma=0.1",
    ),
    "seir without S": (
        "E = beta*(N - E - I - R)*I - (sigma + mu)*E; I = sigma*E - (gamma + mu)*I; R = gamma*I - mu*R",
        "N=1000 mu=0.01 beta=0.001 sigma=0.2 gamma=0.1",
    ),
    "closed sirs": (
        "S = -beta*S*I + w*R; I = beta*S*I - gamma*I; R = gamma*I - w*R",
        "beta=0.003 gamma=1 w=0.1 N=1000",
        "S=N-1 I=1 R=0",
    ),
    "ross-macdonald": (
        "x = a*b*m*y*(1 - x) - r*x; y = a*c*x*(1 - y) - mu*y",
        "a=0.3 b=0.5 c=0.5 m=10 r=0.05 mu=0.1",
    ),
    "staged": (
        f"S = Lambda - {_FORCE} - mu*S; I1 = {_FORCE} - (v1 + mu)*I1; I2 = v1*I1 - (v2 + mu)*I2;"
        "I3 = v2*I2 - (v3 + mu)*I3",
        "Lambda=10 mu=0.02 b1=2 b2=0.1 b3=0.5 v1=4 v2=0.12 v3=0.5",
    ),
    "vaccination": (
        "S = mu - beta*S*I - (mu + phi)*S + gamma*I + theta*V; V = phi*S - sigma*beta*V*I - (mu + theta)*V;"
        "I = beta*(S + sigma*V)*I - (mu + gamma)*I",
        "mu=0.01 beta=3.5 phi=0.5 gamma=1 theta=0.01 sigma=0.2",
    ),
    "vaccination without S": (
        "I = beta*(1 - I - V)*I + sigma*beta*V*I - (mu + gamma)*I;"
        "V = phi*(1 - I - V) - sigma*beta*V*I - (mu + theta)*V",
        "mu=0.01 beta=3.5 phi=0.5 gamma=1 theta=0.01 sigma=0.2",
    ),
    "virus": (
        "T = s - d*T - k*T*V; I = k*T*V - delta*I; V = p*I - c*V",
        "s=10 d=0.01 k=1e-4 delta=0.5 p=100 c=3",
    ),
    "vertical": (
        "S = mu - beta*S*I - mu*S - p*mu*I; E = beta*S*I + p*mu*I - (sigma + mu)*E;"
        "I = sigma*E - (gamma + mu)*I",
        "mu=0.02 beta=3 p=0.3 sigma=2 gamma=1",
    ),
    "relapse": (
        "S = mu - beta*S*I - mu*S; E = beta*S*I + p*r*I - (k + mu)*E; I = k*E - (r + mu)*I;"
        "T = (1 - p)*r*I - mu*T",
        "mu=0.02 beta=3 p=0.3 k=0.1 r=1",
    ),
    "two strains": (
        "S = mu - b1*S*I - b2*S*J - mu*S; I = b1*S*I - (g1 + mu)*I; J = b2*S*J - (g2 + mu)*J",
        "mu=0.02 b1=2 b2=3 g1=1 g2=1.2",
    ),
    "brusselator": ("x = a - (b + 1)*x + x^2*y; y = b*x - x^2*y", "a=1 b=3"),
}


def textbook(name):
    return model(*MODELS[name]) if name in MODELS else dynsys.load(name)


@cache
def analysis(name):
    return dynsys.analyze(textbook(name), budget=60)


@cache
def record(name):
    return analysis(name).to_dict()


class _EveryName(dict):
    def __init__(self, text):
        words = "".join(c if c.isalnum() or c == "_" else " " for c in text).split()
        super().__init__((word, symbol(word)) for word in words if word not in ("sqrt", "exp", "log", "max"))


def formula(text, **definitions):
    """An expression in which each word is a symbol, unless it is defined."""
    return parse(text, {**_EveryName(text), **definitions}, "test")


def read(text):
    """A string from the JSON, read as a user would read it."""
    names = {name: value for name, value in _EveryName(text).items() if name.isidentifier()}
    return sympy.sympify(text, locals={name: names[name] for name in names if name not in ("Max", "Abs")})


def same(first, second):
    """Equality at three sets of positive rationals, which for formulas of this size is identity."""
    difference = first - second
    names = sorted(difference.free_symbols, key=str)
    points = [
        {s: sympy.Rational(sympy.prime(9 + 3 * i + k), 7 + k) for i, s in enumerate(names)} for k in range(3)
    ]
    return all(abs(difference.xreplace(point).evalf(40)) < 1e-25 for point in points)


def value(expression, name, **changed):
    values = {**textbook(name).parameters, **changed}
    return float(
        expression.xreplace({symbol(key): sympy.Float(number, 30) for key, number in values.items()})
    )
