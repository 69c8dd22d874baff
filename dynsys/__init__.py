"""Write the equations once; get the exact analysis, the bifurcation diagram and the chaos map.

Only the names exported here are public. Each is imported on first use, so that start-up stays quick.
"""

from importlib import import_module
from typing import Any

from dynsys.shadowing import refuse_shadowed_packages

__version__ = "0.1.0"

refuse_shadowed_packages()

_HOMES = {
    "symbolic.errors": ("DynsysError", "InputError", "ComputationError"),
    "dynsys.model.model": ("Model",),
    "dynsys.model.formats": ("load", "models", "export"),
    "dynsys.verbs.analysis": ("analyze", "Analysis"),
    "dynsys.verbs.verification": ("verify", "Verification"),
    "dynsys.verbs.simulation": ("simulate", "Simulation"),
    "dynsys.verbs.attractors": ("attractor", "Attractor"),
    "dynsys.verbs.sweeps": ("sweep", "Sweep"),
    "dynsys.verbs.diagrams": ("diagram", "Diagram"),
    "dynsys.verbs.portraits": ("portrait", "Portrait", "portrait_sheet"),
    "dynsys.verbs.fitting": ("fit", "Fit"),
    "dynsys.verbs.treatment": ("mda", "Projection"),
    "dynsys.explorer": ("explore",),
    "dynsys.studies": ("reproduce", "Reproduction"),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'dynsys' has no attribute '{name}'")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
