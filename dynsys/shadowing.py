"""Three of our packages have everyday names, so a user's own `figures.py` can hide one of them."""

import os
import sys
from importlib.util import find_spec

SIBLINGS = ("symbolic", "continuation", "figures")


def refuse_shadowed_packages() -> None:
    """Raise an ImportError that names the file which Python would import in place of ours."""
    root = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for name in SIBLINGS:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin is None:
            _import_ours(name, root)
        elif os.path.dirname(os.path.realpath(origin)) != os.path.join(root, name):
            raise ImportError(
                f'{origin} hides the package "{name}" that dynsys needs. '
                "Rename that file or its folder, or run from another folder."
            )


def _import_ours(name: str, root: str) -> None:
    """In an editable install a plain folder of pictures called `figures` wins over ours; it holds no code."""
    from importlib.machinery import PathFinder
    from importlib.util import module_from_spec

    spec = PathFinder.find_spec(name, [root])
    if spec is not None and spec.loader is not None:
        sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
