"""A Lyapunov chart of measles under school terms, beside the same chart under a sine."""

import dynsys
from benchmarks.report import cpu_seconds, show

SIDE = 24
# The square wave's first harmonic is 0.6 epsilon, so both charts hold the same kinds of attractor.
FORCINGS = {
    "school terms": "beta0*if(mod(t, 1) < 0.75, 1 + epsilon/3, 1 - epsilon)",
    "sine": "beta0*(1 + 0.6*epsilon*cos(2*pi*t))",
}


def chart_seconds(forcing: str) -> float:
    content = dynsys.load("seasonal-seir").to_dict()
    content["definitions"] = {"beta": forcing}
    model = dynsys.Model.from_dict(content)
    vary = {"epsilon": (0.02, 0.6, SIDE), "beta0": (800, 2000, SIDE)}
    return cpu_seconds(lambda: dynsys.sweep(model, vary, threads=1, progress=False), repeats=2)[0]


def run() -> None:
    seconds = {name: chart_seconds(forcing) for name, forcing in FORCINGS.items()}
    for name, value in seconds.items():
        show(f"measles, {SIDE} x {SIDE} cells, {name}", value, "s")
    show("school terms over the sine", seconds["school terms"] / seconds["sine"], "x", at_most=2)
