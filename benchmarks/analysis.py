"""The processor time of a whole analysis, and of the quick algebra that continuation starts from."""

from functools import partial

from sympy.core.cache import clear_cache

import dynsys
from benchmarks.report import cpu_seconds, show
from symbolic.analysis.equilibria import quick_closed_forms
from symbolic.forcing import without_forcing


def run() -> None:
    dynsys.analyze("logistic-map")
    for name, target in (("snail", 10), ("snail-mortality", 60), ("lorenz", None)):
        clear_cache()
        seconds, analysis = cpu_seconds(partial(dynsys.analyze, name))
        show(f"analyze {name}", seconds, "s", at_most=target)
        show(f"steps missing from the analysis of {name}", len(analysis.missing), at_most=0)
    clear_cache()
    snail = without_forcing(dynsys.load("snail").system)
    show("quick closed forms of snail", cpu_seconds(partial(quick_closed_forms, snail))[0], "s", at_most=0.2)
