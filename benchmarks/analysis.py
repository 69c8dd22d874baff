"""The processor time of a whole analysis, and of the quick algebra that continuation starts from."""

from functools import partial

from sympy.core.cache import clear_cache

import dynsys
from benchmarks.report import cpu_seconds, show
from symbolic.analysis.groundwork.equilibria import quick_closed_forms
from symbolic.forcing import without_forcing


def run() -> None:
    dynsys.analyze("logistic-map")
    for name, target in (("snail", 10), ("snail-mortality", 60), ("lorenz", None)):
        clear_cache()
        seconds, analysis = cpu_seconds(partial(dynsys.analyze, name))
        show(f"analyze {name}: time", seconds, "s", at_most=target)
        show(f"analyze {name}: steps missing", len(analysis.missing), at_most=0)
    # The closed form is an extra step, which may run out of budget without being listed as missing.
    hopf_points = [point for entry in analysis.to_dict()["equilibria"] for point in entry.get("hopf", ())]
    show(
        "analyze lorenz: Hopf points with l1 in closed form",
        sum(bool(p.get("l1")) for p in hopf_points),
        at_least=2,
    )
    clear_cache()
    snail = without_forcing(dynsys.load("snail").system)
    show("quick closed forms of snail", cpu_seconds(partial(quick_closed_forms, snail))[0], "s", at_most=0.2)
