"""Random small models and claims, each with its truth at a point by brute force in mpmath.

Nothing here imports the product. Formulas are run as Python, derivatives are `mpmath.diff`, equilibria come
from a scan, and orbits from Runge-Kutta steps. A truth is True, False or None, which means "cannot tell".
"""

import random
import re
from collections.abc import Callable
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60
TINY = mp.mpf(10) ** -30
POSITIVE = [mp.mpf(k) / 4 for k in (1, 2, 4, 6, 8, 12)]
REAL = [*(-x for x in POSITIVE[::2]), mp.zero, *POSITIVE]


class Undefined(Exception):
    pass


class Case(NamedTuple):
    """`truth` takes the values by name. `grid` gives those to try for each; it may raise Undefined."""

    file: dict
    truth: Callable[[dict], bool | None]
    grid: dict

    def points(self):
        return (dict(zip(self.grid, values, strict=True)) for values in product(*self.grid.values()))


def _real(function):
    def checked(*arguments):
        value = function(*arguments)
        if value.imag or not mp.isfinite(value):
            raise Undefined
        return value

    return checked


_NAMES = {name: _real(getattr(mp, name)) for name in ("sqrt", "log", "exp", "atan", "tan", "sin", "atan2")}
_NAMES |= {"pow": _real(mp.power), "abs": abs, "max": max, "min": min, "mpf": mp.mpf, "__builtins__": {}}


@cache
def _code(text):
    text = re.sub(r"if\(([^,]*), ([^,]*), ([^,()]*)\)", r"((\2) if \1 else (\3))", text.replace("^", "**"))
    return compile(re.sub(r"\b\d+\b", r"mpf(\g<0>)", text), "formula", "eval")


def value(text, point):
    try:
        return eval(_code(str(text)), _NAMES, point)  # noqa: S307 (the formulas are made in this file)
    except ZeroDivisionError:
        raise Undefined from None


def sign(number):
    return 0 if abs(number) < TINY else 1 if number > 0 else -1


def holds(comparison, point):
    left, operator, right = re.fullmatch(r"(.*) (<=|>=|!=|=|<|>) ([^,]*|.*)", comparison).groups()
    allowed = {"<": [-1], "<=": [-1, 0], "=": [0], ">=": [0, 1], ">": [1], "!=": [-1, 1]}[operator]
    return sign(value(left, point) - value(right, point)) in allowed


def with_condition(draw, claim, truth, conditions, keys=("if", "iff", None)):
    """The claim, perhaps under a condition, and its truth."""
    if (key := draw.choice(keys)) is None:
        return claim, truth
    condition = draw.choice(conditions)

    def conditioned(point):
        if key == "if" and not holds(condition, point):
            return True
        found = truth(point)
        return found if key == "if" or found is None else found == holds(condition, point)

    return {**claim, key: condition}, conditioned


TERMS = [
    *(
        "u",
        "u^2",
        "u^3",
        "sqrt(u)",
        "sqrt(u)^2",
        "sqrt(u^2)",
        "log(u)",
        "exp(log(u))",
        "exp(-u)",
        "abs(u - 1)",
    ),
    *("1/(u - 1)", "(u^2 - 1)/(u - 1)", "u/u", "pow(u, n)", "pow(u, n - 1)", "max(u, 1)", "atan2(u, -1)"),
    *("if(u>1, u, 1)", "if(u!=1, (u^2 - 1)/(u - 1), 0)", "if(u>0, sqrt(u), 0)", "u/(1 + u)", "1", "n"),
]
ALIKE = [
    *(
        ("u", term)
        for term in ("sqrt(u)^2", "sqrt(u^2)", "exp(log(u))", "u*pow(u, n)/pow(u, n)", "max(u, 0)")
    ),
    *(("u + 1", f"if(u!=1, (u^2 - 1)/(u - 1), {k})") for k in (0, 2)),
    *(("log(u^2)", "2*log(u)"), ("pow(u, n)", "u*pow(u, n - 1)"), ("pow(u^2, n)", "pow(u, 2*n)")),
    *(("log(u)", "u - 1"), ("max(u, 1)", "if(u>1, u, 1)"), ("2*sqrt(u*n)", "u + n"), ("u", "atan(tan(u))")),
]
RANGES = ["u > 0", "u >= 0", "u > 1", "u < 0", "u >= -1", "u != 1"]


def _about_formulas(draw, claim, truth):
    assumed = [draw.choice(RANGES), draw.choice(["n > 0", "n >= 1", "n > 1"])]

    def assuming(point):
        points = [point, {**point, "u": point.get("u'", point["u"])}]
        return truth(point) if all(holds(a, p) for a in assumed for p in points) else True

    grid = {"u": REAL, "n": POSITIVE[1:5]} | ({"u'": REAL} if "in" in claim else {})
    return Case({"symbols": ["u", "n"], "assume": assumed, "claim": [claim]}, assuming, grid)


def relation(draw):
    left, right = draw.choice(ALIKE) if draw.random() < 0.6 else draw.sample(TERMS, 2)
    if draw.random() < 0.4:
        left, right = f"{left} + {(extra := draw.choice(TERMS))}", f"{right} + {extra}"
    operator = draw.choice(["=", "=", "<=", ">=", "<", "!="])
    text = f"{left} {operator} {right}"
    claim = {"identity" if operator == "=" else "inequality": text}
    return _about_formulas(
        draw, *with_condition(draw, claim, lambda p: holds(text, p), RANGES, ("if", "iff", None, None))
    )


def monotone(draw):
    text = f"{draw.choice(TERMS)} {draw.choice('++-')} {draw.choice(TERMS)}"
    kind, strictly = draw.choice(["increasing", "increasing", "decreasing"]), draw.random() < 0.5

    def truth(p):
        if p["u'"] <= p["u"]:
            return True
        change = sign(value(text, {**p, "u": p["u'"]}) - value(text, p))
        return change * (1 if kind == "increasing" else -1) >= strictly

    return _about_formulas(draw, {kind: text, "in": "u", "strictly": strictly}, truth)


def _about_model(equations, claim, truth, grid=None, **more):
    used = set(re.findall(r"\b[abn]\b", str([equations, [v for k, v in claim.items()]])))
    parameters = {name: start for name, start in {"a": 2, "b": 1, "n": 2}.items() if name in used}
    model = {"parameters": parameters, "equations": equations, **more}
    return Case(
        {"model": model, "claim": [claim]}, truth, dict.fromkeys(parameters, POSITIVE[1:5]) | (grid or {})
    )


def number(draw):
    text = draw.choice(TERMS).replace("u", "a")
    equals = draw.choice([1, 2, 4])
    claim = {"value": f"{text} + n - 2", "equals": equals, "within": 1}
    point = {"a": mp.mpf(2), "n": mp.mpf(2)}
    return _about_model({"x": "-a*x"}, claim, lambda _: sign(abs(value(text, point) - equals) - 1) <= 0)


def _jacobian(equations, point):
    def entry(f, x):
        return mp.diff(lambda v: value(f, {**point, x: v}), point[x], direction=int(point[x] == 0))

    return mp.matrix([[entry(f, x) for x in equations] for f in equations.values()])


def _eigenvalues(J):
    trace, determinant = J[0, 0] + J[1, 1], J[0, 0] * J[1, 1] - J[0, 1] * J[1, 0]
    gap = trace**2 - 4 * determinant
    return [(trace + side * (mp.sqrt(gap) if sign(gap) else 0)) / 2 for side in (1, -1)]


ENTRIES = ["0", "1", "-1", "-1", "-b", "(a - 1)", "(a - b)", "(-sqrt(a))", "log(a)", "(1 - pow(a, n))"]
THRESHOLDS = ["a < 1", "a > 1", "a = 1", "a <= 1", "a < b", "a > b", "a = b", "b > 1"]


def linearisation(draw):
    """A planar flow or map that rests at (1, b), with a known Jacobian there."""
    p, q, r, s = (draw.choice(ENTRIES) for _ in range(4))
    is_map, r = draw.random() < 0.25, r if draw.random() < 0.6 else "0"
    curved = draw.choice(["(x - 1)^2", "(x - 1)*log(x)", "(sqrt(x) - 1)^2", "(pow(x, n) - 1)*(y - b)"])
    equations = {
        "x": f"{int(is_map)} + {p}*(x - 1) + {q}*(y - b) + {curved}",
        "y": f"{int(is_map)}*b + {r}*(x - 1) + {s}*(y - b) - (x - 1)*(y - b)",
    }
    state = [1, draw.choice(["b"] * 7 + ["a"])]
    p = p if draw.random() < 0.6 else draw.choice(ENTRIES)
    trace, determinant = f"{p} + {s}", f"{p}*{s} - {q}*{r}"

    def growth(roots):
        return sorted(sign(abs(z) - 1 if is_map else z.real) for z in roots)

    def same(point, *pairs):
        return not any(sign(abs(value(text, point) - found)) for text, found in pairs)

    def by_coefficients(point, _, z):
        return same(point, (trace, z[0] + z[1]), (determinant, z[0] * z[1]))

    kind, subject, check = draw.choice([
        ("jacobian", [[p, q], [r, s]], lambda at, J, _: same(at, *zip((p, q, r, s), J, strict=True))),
        ("coefficients", [f"-({trace})", determinant], by_coefficients),
        ("characteristic", f"lambda^2 - ({trace})*lambda + {determinant}", by_coefficients),
        ("eigenvalues", [p, s], lambda at, _, z: same(at, (trace, sum(z)), (f"{p}*{s}", z[0] * z[1]))),
        ("eigenvalue", p, lambda at, _, z: same(at, (p, z[0])) or same(at, (p, z[1]))),
        ("equilibrium", None, lambda *_: True),
        *[("stable", None, lambda _, __, z: growth(z)[1] < 0)] * 2,
        ("unstable", None, lambda _, __, z: growth(z)[1] > 0),
        ("saddle", None, lambda _, __, z: growth(z) == [-1, 1]),
        ("real_eigenvalues", None, lambda _, __, z: not sign(z[0].imag)),
    ])  # fmt: skip

    def truth(point):
        point = {**point, "x": mp.one, "y": point[state[1]]}
        rests = same(point, *((f, is_map * point[x]) for x, f in equations.items()))
        J = _jacobian(equations, point)
        return (subject is not None or rests) and check(point, J, _eigenvalues(J))

    claim = {kind: state} if subject is None else {kind: subject, "at": state}
    claim, truth = with_condition(draw, claim, truth, THRESHOLDS)
    return _about_model(equations, claim, truth, kind="map" if is_map else "ode", domain="real")


def hopf(draw):
    """The equilibrium is at the origin for a = 1, and may move with a."""
    drift, growth = (
        draw.choice(["0", "(a - 1)", "log(a)"]),
        draw.choice(["0", "(a - 1)", "(a - 1)^2", "(sqrt(a) - 1)"]),
    )
    bend = draw.choice(["0", "x^2/2", "(-x^2/2)", "x^3", "b*x^2"])
    equations = {"x": f"{growth}*x - y + {bend}", "y": f"b*(x - {drift})"}

    def trace(point):
        at = {**point, "x": value(drift, point), "y": mp.zero}
        return mp.diff(lambda x: value(equations["x"], {**at, "x": x}), at["x"])

    def truth(point):
        return point["a"] != 1 or bool(sign(mp.diff(lambda a: trace({**point, "a": a}), mp.one)))

    return _about_model(equations, {"hopf": [0, 0], "in": "a", "if": "a = 1"}, truth, domain="real")


SCALARS = [
    *("a*x*(1 - x) - b*x", "a - b*pow(x, n)", "sqrt(x) + a - b", "a*x^2/(1 + x^2) - b*x", "a - b*x - x^3"),
    *("x*(a - b - pow(x, n))", "x*(a - x)*(x - b)", "a/(1 + pow(x, n)) - b*x", "a - b*max(x, 1)", "a - b*x"),
    *("x*(a - b - sqrt(x))", "x*(log(a) - x)", "x*(a*exp(-x) - b)", "(a - b)*x + x^2 - x^3"),
]
_SCAN = [mp.zero, *(mp.mpf(2) ** (mp.mpf(k) / 4) * mp.mpf("1.0137") for k in range(-60, 60))]


def _is_moderate(point):
    return all(0.2 < point[name] < 4.1 for name in "abn" if name in point)


def _roots(f, point):
    """A place at or just below each equilibrium in x >= 0, or None if one may have been missed."""

    def rate(x):
        return value(f, {**point, "x": x})

    rates = list(map(rate, _SCAN))
    dips = zip(rates[1:], rates[2:], rates[3:], strict=False)
    if not _is_moderate(point) or not all(rates[1:]):
        return None
    if any(u * v > 0 and v * w > 0 and abs(v) < min(abs(u), abs(w)) for u, v, w in dips):
        return None
    changes = [x for x, (u, v) in zip(_SCAN, pairwise(rates), strict=False) if u * v < 0]
    return [*([] if rates[0] else [mp.zero]), *(x or TINY for x in changes)]


def count(draw):
    f, among = draw.choice(SCALARS), draw.choice(["positive", "nonnegative"])
    operator, number = draw.choice(["=", "=", ">=", "<="]), draw.choice([0, 1, 1, 2])

    def truth(point):
        roots = _roots(f, point)
        found = None if roots is None else sum(x > 0 or among != "positive" for x in roots)
        return None if found is None else holds(f"{found} {operator} {number}", {})

    claim = {"equilibria": number if operator == "=" else f"{operator} {number}", "among": among}
    return _about_model({"x": f}, *with_condition(draw, claim, truth, THRESHOLDS), domain="nonnegative")


def long_run(draw):
    """On a half-line the sign of the rate tells where every orbit goes."""
    f, kind = draw.choice(SCALARS), draw.choice(["globally_stable", "eventually", "persistent"])
    level = draw.choice(
        ["0", "0", "a/b", "1 - b/a", "a - b"] if kind == "globally_stable" else ["a/b", "1", "a"]
    )

    def truth(point):
        top = value(level, point)
        rates = {x: sign(value(f, {**point, "x": x})) for x in _SCAN[1:]}
        if kind == "persistent":
            is_false = rates[_SCAN[1]] < 0 and not value(f, {**point, "x": mp.zero})
        elif kind == "eventually":
            is_false = any(rate >= 0 for x, rate in rates.items() if x > top)
        else:
            is_false = top < 0 or any(rate != sign(top - x) for x, rate in rates.items())
        # A scan can miss a narrow stretch, so it shows only that a claim is false, or has no hidden root.
        return None if _roots(f, point) is None and not (is_false and _is_moderate(point)) else not is_false

    subject = {"globally_stable": [level], "eventually": f"x <= {level}", "persistent": ["x"]}[kind]
    claim, truth = with_condition(
        draw, {kind: subject, "region": ["x > 0"]}, truth, THRESHOLDS, ("if", "if", None)
    )
    case = _about_model({"x": f}, claim, truth, domain="nonnegative", initial={"x": 1})
    return case._replace(grid={name: values[::2] + values[-1:] for name, values in case.grid.items()})


def planar(draw):
    """In polar coordinates r' = r (growth + bend r²), so cycles and their birth can be read off."""
    growth, bend = (
        draw.choice(["(a - 1)", "log(a)", "(sqrt(a) - 1)"]),
        draw.choice(["(-1)", "1", "(b - 1)", "(-b)"]),
    )
    radial = f"({growth} + {bend}*(x^2 + y^2))"
    equations = {"x": f"x*{radial} - y", "y": f"y*{radial} + x"}
    if draw.random() < 0.5:
        word = draw.choice(["supercritical", "subcritical"])
        claim = {"bifurcation": word, "at": [0, 0], "in": "a", "if": "a = 1"}
        wanted = -1 if word == "supercritical" else 1
        return _about_model(
            equations, claim, lambda p: p["a"] != 1 or sign(value(bend, p)) == wanted, domain="real"
        )
    word = draw.choice(["none", "some"])

    def truth(point):
        signs = sign(value(growth, point)), sign(value(bend, point))
        return (sum(signs) == 0) == (word == "some")

    return _about_model(
        equations, *with_condition(draw, {"cycles": word}, truth, THRESHOLDS[:4], ("if",)), domain="real"
    )


def reproduction(draw):
    supply, host = draw.choice(
        [
            ("b - S", "b"),
            ("S*(b - 1 - S)", "(b - 1)"),
            ("b - S^2", "sqrt(b)"),
            ("log(b) + 1 - S", "(log(b) + 1)"),
        ]
    )
    contact, exit_rate = (
        draw.choice(["{}", "{}/(1 + {})", "sqrt({})", "pow({}, n)"]),
        draw.choice(["1", "1", "(3 - a)"]),
    )
    incidence = f"a*I*{contact.replace('{}', 'S')}"
    equations = {"S": f"{supply} - {incidence}", "I": f"{incidence} - {exit_rate}*I"}
    claimed = draw.choice(["{}", "{}", "abs({})", "a*{}"]).format(
        f"a*{contact.replace('{}', host)}/{exit_rate}"
    )
    assumed = draw.sample(["b > 1", "a < 3", "b > 0", "a > 0"], 2)

    def truth(point):
        if not all(holds(a, point) for a in assumed):
            return True
        at = {**point, "S": value(host, point), "I": mp.zero}
        if at["S"] < 0 or value(exit_rate, point) < 0:
            return False
        new = mp.diff(lambda i: value(incidence, {**at, "I": i}), 0)
        return not sign(new / value(exit_rate, point) - value(claimed, point))

    claim = {"R0": claimed, "at": [host, 0], "new_infections": {"I": incidence}, "assume": assumed}
    return _about_model(equations, claim, truth, initial={"S": 1, "I": 1})


SOLUTIONS = [
    *(
        ("-a*x", "exp(-a*t)"),
        ("a*x^2", "1/(1 - a*t)"),
        ("-a*x^2", "1/(1 + a*t)"),
        ("a", "1 + atan(tan(a*t))"),
    ),
    *(
        ("a", "1 + a*t"),
        ("a/(2*x)", "sqrt(1 + a*t)"),
        ("-a*sqrt(x)", "(1 - a*t/2)^2"),
        ("a*sqrt(x)", "(1 + a*t/2)^2"),
    ),
    *(("n*x/(1 + t)", "pow(1 + t, n)"), ("a/(1 + t)", "1 + a*log(1 + t)"), ("a*abs(x)", "exp(a*t)")),
]


def _flowed(f, point, span, steps):
    """The orbit by the classical Runge-Kutta method, until it ends."""
    x, h = point["x"], span / steps
    for k in range(steps):

        def rate(y, part, k=k):
            return value(f, {**point, "x": y, "t": (k + part) * h})

        third = rate(x + h * (second := rate(x + h * (first := rate(x, 0)) / 2, 0.5)) / 2, 0.5)
        x += h * (first + 2 * second + 2 * third + rate(x + h * third, 1)) / 6
        yield x


def solution(draw):
    f, formula = draw.choice(SOLUTIONS)
    formula = formula if draw.random() < 0.7 else draw.choice(SOLUTIONS)[1]

    def truth(point):
        claimed = value(formula, point)
        slope = mp.diff(lambda t: value(formula, {**point, "t": t}), point["t"], direction=1)
        if sign(slope - value(f, {**point, "x": claimed})):
            return False
        if point["t"] * point.get("a", 1) > 8:
            return None
        for x in _flowed(f, {**point, "x": mp.one}, point["t"], 40):
            if abs(x) > 1e6:
                return False
        return abs(x - claimed) < 0.02 * (1 + abs(x))

    claim = {"solution": {"x": formula}}
    return _about_model({"x": f}, claim, truth, {"t": POSITIVE[::2]}, initial={"x": 1}, domain="real")


def invariant(draw):
    f = draw.choice([*SCALARS, "-1", "-a*x", "-sqrt(x)", "a"])
    region = draw.choice([
        *(["x >= 0"], ["x >= 0", "x <= a/b"], ["x >= 0", "x <= 1"], ["sqrt(x) <= a"], ["log(x) <= 0"]),
        *(["x^2 <= a"], ["1/x <= 1"], ["x >= 0", "pow(x, n) <= a/b"]),
    ])  # fmt: skip

    def is_inside(point):
        try:
            return all(holds(bound, point) for bound in region)
        except Undefined:
            return False

    def truth(point):
        if not is_inside(point):
            return True
        speed = value(f, point)
        if not is_inside({**point, "x": point["x"] + speed * mp.mpf(10) ** -15}):
            return False
        # A scalar orbit passes x = 0 if the rate there, and all the way to it, points that way.
        on_the_way = [{**point, "x": point["x"] * k / 8} for k in range(9)]
        return not (
            point["x"]
            and all(value(f, p) * point["x"] < 0 for p in on_the_way)
            and not is_inside(on_the_way[0])
        )

    grid = {"x": [-mp.one, mp.zero, *POSITIVE[:5], mp.mpf(4)]}
    return _about_model({"x": f}, {"invariant": region}, truth, grid, domain="real")


FAMILIES = [
    *(relation, linearisation, count, monotone, invariant, solution, reproduction, hopf, long_run, planar),
    *(relation, linearisation, count, monotone, invariant, relation, linearisation, linearisation, number),
]


def case(seed):
    return FAMILIES[seed % len(FAMILIES)](random.Random(seed))
