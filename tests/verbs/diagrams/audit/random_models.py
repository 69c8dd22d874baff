"""Seeded random models of four sorts, and a judge of their diagrams that simulates with SciPy alone."""

from collections import Counter

import numpy as np
import sympy
from scipy.integrate import odeint

import dynsys

SORTS = ("chain", "epidemic", "cell", "map")


def drawn(seed):
    """A model, its varied parameter with a range, a time in which orbits settle, and a box of starts."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(f"{random.uniform(low, high):.3g}")

    sort, kind = SORTS[seed % 4], "ode"
    if sort == "chain":
        first, second = "a1*x/(1 + b1*x)", "a2*y/(1 + b2*y)"
        values = {"a1": between(3, 6), "b1": between(1, 4), "d1": between(0.25, 0.6), "c": between(0, 0.02)}
        equations = {"x": f"x*(1 - x) - {first}*y", "y": f"{first}*y - d1*y - c*y^2"}
        if random.random() < 0.6:
            values |= {"a2": between(0.1, 0.5), "b2": between(1, 3), "d2": between(0.02, 0.08)}
            equations |= {"y": f"{equations['y']} - {second}*z", "z": f"{second}*z - d2*z"}
        name, span = [("b1", (0.5, 5)), ("d1", (0.2, 1.2))][random.integers(2)]
        time, box = 3000, {"x": (0.05, 1), "y": (0.02, 0.6), "z": (0.1, 5)}
    elif sort == "epidemic":
        values = {
            "mu": between(0.02, 0.05),
            "g": between(25, 70),
            "R": between(5, 17),
            "e": between(0.03, 0.2),
        }
        force = "R*(g + mu)*(1 + e*cos(2*pi*t))*S*I"
        equations = {"S": f"mu - {force} - mu*S", "I": f"{force} - (g + mu)*I"}
        name, span = [("e", (0.005, 0.3)), ("R", (2, 20))][random.integers(2)]
        time, box = 400, {"S": (0.04, 0.2), "I": (1e-5, 2e-3)}
    elif sort == "cell":
        values = {
            "i": between(0, 1),
            "a": between(0.5, 0.9),
            "b": between(0.3, 1.6),
            "eps": between(0.02, 0.2),
        }
        equations = {"v": "v - v^3/3 - w + i", "w": "eps*(v + a - b*w)"}
        if random.random() < 0.5:
            values |= {"k": between(0.05, 0.4), "r": between(0.002, 0.02)}
            equations |= {"v": equations["v"] + " - k*s", "s": "r*(v^2 - s)"}
        name, span = "i", (-0.5, 2.2)
        time, box = 4000, {"v": (-2, 2), "w": (-1, 2), "s": (0, 3)}
    else:
        kind, time, box = "map", 6000, {"x": (0.05, 0.8), "y": (0.05, 0.8)}
        if random.random() < 0.5:
            values, name, span = {"a": 1.0, "b": between(-0.4, 0.4)}, "a", (0.05, 1.4)
            equations = {"x": "1 - a*x^2 + b*y", "y": "x"}
        else:
            values, name, span = {"r": 2.0, "c": between(0.8, 2.5), "m": between(0, 0.3)}, "r", (0.3, 3.0)
            equations = {"x": "x*exp(r*(1 - x) - y)", "y": "c*x*(1 - exp(-y)) + m*y"}
    low = between(span[0], span[1] - 0.3 * (span[1] - span[0]))
    high = between(low + 0.15 * (span[1] - span[0]), span[1])
    initial = {x: between(*box[x]) for x in equations}
    model = dynsys.load({"kind": kind, "parameters": values, "equations": equations, "initial": initial})
    return model, name, (low, high), time, np.array([box[x] for x in equations])


class Simulator:
    """Populations are integrated in logarithms, since their troughs are deep."""

    def __init__(self, model, name):
        system = model.system
        self.is_map, self.is_forced = system.kind == "map", any(e.has(system.time) for e in system.equations)
        self.is_log = not self.is_map and "v" not in model.states
        rates = system.equations
        if self.is_log:
            grown = {x: sympy.exp(x) for x in system.states}
            rates = [sympy.expand(f / x).xreplace(grown) for x, f in zip(system.states, rates, strict=True)]
        fixed = {s: model.parameters[s.name] for s in system.parameter_symbols if s.name != name}
        varied = next(s for s in system.parameter_symbols if s.name == name)
        self.field = sympy.lambdify(
            (system.states, system.time, varied), [f.subs(fixed) for f in rates], "math"
        )

    def run(self, value, start, time):
        """The last state, and the least and the greatest of each state over the last quarter."""
        try:
            if self.is_map:
                rows = [start]
                for _ in range(time):
                    rows.append(self.field(rows[-1], 0, value))
                late = np.array(rows[-time // 4 :])
            else:
                times = np.append(0, np.linspace(0.75 * time, time, 40_001))
                start = np.log(np.maximum(start, 1e-300)) if self.is_log else start
                late = odeint(self.field, start, times, (value,), rtol=1e-8, atol=1e-9, mxstep=10**7)[1:]
                late = np.exp(late) if self.is_log else late
        except OverflowError:
            return None
        return (late[-1], late.min(axis=0), late.max(axis=0)) if np.abs(late).max() < 1e6 else None


def stable_extremes(diagram, value):
    """The least and the greatest of each state, on each stable piece of a branch that passes a value."""
    name, states = diagram.axes[0].name, diagram.model.states
    for branch in diagram.branches:
        p = branch.parameters[name]
        passes = ((p[:-1] - value) * (p[1:] - value) <= 0) & (p[:-1] != p[1:])
        for k in np.flatnonzero(passes & (branch.stable[:-1] | branch.stable[1:])):
            share = (value - p[k]) / (p[k + 1] - p[k])
            ends = np.array(
                [
                    [(part or branch.values)[x][k : k + 2] for x in states]
                    for part in (branch.minimum, branch.maximum)
                ]
            )
            yield ends @ [1 - share, share], np.abs(ends[..., 1] - ends[..., 0])


def explanation(diagram, value, low, high):
    """How a diagram accounts for an orbit with these extremes, or None."""
    found, name = np.array([low, high]), diagram.axes[0].name
    size = 0.02 * (high - low) + 3e-3 * np.abs(found).max(axis=0) + 1e-6 * np.abs(found).max()
    if any(
        (np.abs(found - ends) <= size + 0.25 * step).all() for ends, step in stable_extremes(diagram, value)
    ):
        return "on a branch"
    for seen in diagram.unfollowed:
        first, last = seen.parameters[name]
        ends = np.array([[part[x] for x in diagram.model.states] for part in (seen.minimum, seen.maximum)])
        slack = 0.3 * (ends[1] - ends[0]) + size
        if first <= value <= last and (low >= ends[0] - slack).all() and (high <= ends[1] + slack).all():
            return "listed"
    return None


def judged_orbits(seed, diagram, values=4, starts=3):
    """A count of verdicts, and the orbits that the diagram omits. An orbit gets four times the time to settle
    at most three times over; one that still changes is not judged."""
    model, name, span, time, box = drawn(seed)
    simulator, random = Simulator(model, name), np.random.default_rng([seed, 1])
    tally, omitted = Counter(), []
    for value in random.uniform(*span, values):
        for start in random.uniform(*box.T, (starts, len(box))):
            state, earlier, verdict = start, None, "unsettled"
            for factor in (1, 3, 9):
                if (run := simulator.run(value, state, factor * time)) is None:
                    verdict = "escaped"
                    break
                state, low, high = run
                if found := explanation(diagram, value, low, high):
                    verdict = found
                    break
                if factor == 9 and np.allclose(earlier, [low, high], rtol=0.02, atol=0.02 * (high - low)):
                    verdict = "omitted" if diagram.complete else "omitted, and incomplete"
                    omitted.append((value, start, low, high))
                earlier = [low, high]
            tally[verdict] += 1
    return tally, omitted


def narrowed(seed):
    """A random part of the seed's range."""
    low, high = drawn(seed)[2]
    first, width = np.random.default_rng([seed, 2]).uniform([0, 0.15], [0.5, 0.5])
    return low + first * (high - low), low + (first + width) * (high - low)


def lost_by_narrowing(wide, narrow):
    """The stable solutions of the wide diagram, at forty values, of which the narrow one has no account."""
    axis = narrow.axes[0]
    return [
        (value, ends)
        for value in np.linspace(axis.low, axis.high, 42)[1:-1]
        for ends, _ in stable_extremes(wide, value)
        if not explanation(narrow, value, *ends)
    ]
