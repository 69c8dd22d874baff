"""What PyDSTool 0.91 expects of Python, NumPy and SciPy, and they no longer have.

This changes those libraries for the whole process, so only the worker may call it.
"""

import importlib
import sys
import sysconfig
from types import ModuleType
from typing import Any, NoReturn

import numpy as np
import scipy
import scipy.special

from symbolic.errors import ComputationError


def _unavailable(*_arguments: Any, **_options: Any) -> NoReturn:
    raise NotImplementedError("PyDSTool imports this function, but PyCont has no use for it.")


_NUMPY = {
    "Inf": np.inf,
    "NaN": np.nan,
    "float": float,
    "int": int,
    "complex": complex,
    "float_": np.float64,
    "complex_": np.complex128,
    "int0": np.intp,
    "mat": np.asmatrix,
    "product": np.prod,
    "alltrue": np.all,
    "sometrue": np.any,
}
_SCIPY = {"polyfit": np.polyfit, "sign": np.sign, "mod": np.mod, "who": _unavailable}
_SPECIAL = dict.fromkeys(("btdtr", "btdtri", "lpn", "lpmn", "sph_harm"), _unavailable)
_BUILDING = {"setup": _unavailable, "Extension": object}
_MODULES: dict[str, dict[str, Any]] = {
    "parser": {"STType": type("STType", (), {}), "expr": _unavailable},
    "symbol": {"sym_name": {}},
    "distutils": {},
    "distutils.util": {"get_platform": sysconfig.get_platform},
    "distutils.sysconfig": {"get_python_inc": _unavailable},
    "distutils.core": _BUILDING,
    "numpy.distutils": {},
    "numpy.distutils.core": _BUILDING,
    "numpy.distutils.misc_util": {"get_shared_lib_extension": lambda *_: ""},
}


def import_pycont() -> ModuleType:
    """PyDSTool's continuation package, with all its modules loaded."""
    for module, names in ((np, _NUMPY), (scipy, _SCIPY), (scipy.special, _SPECIAL)):
        vars(module).update(names | vars(module))
    for name, content in _MODULES.items():
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(content, __path__=[])
    # PyDSTool does without plotting if this import fails, and would otherwise open a window system.
    sys.modules["matplotlib"] = None  # type: ignore[assignment]
    try:
        return importlib.import_module("PyDSTool.PyCont")
    except (ImportError, AttributeError) as error:
        raise ComputationError(
            f"PyDSTool could not be imported: {error}. "
            "Install it with `pip install PyDSTool==0.91.0`, or use the native engine."
        ) from None
