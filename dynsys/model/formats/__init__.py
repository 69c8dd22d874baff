"""Reading and writing models: the built-in ones, model files, XPPAUT and SBML.

Each format has a reader that gives a `Model` and a writer that takes one (`latex` only writes). They are
imported when needed.
"""

import os
import re
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any

from dynsys.files.text import parse_json, parse_toml, read_text, read_toml
from dynsys.files.writing import write_text
from dynsys.model.model import Model
from symbolic.errors import InputError, suggestion

_BUILT_IN = Path(__file__).with_name("builtin")
_XPPAUT_EQUATION = re.compile(r"^[ \t]*\w+(\[[\d.]+\])?('|/dt|\(t\+1\))[ \t]*=", re.IGNORECASE | re.MULTILINE)
_WRITERS = {"toml": "..native.writer", "ode": ".xppaut.writer", "sbml": ".sbml.writer", "latex": ".latex"}
SUFFIXES = {"toml": ".toml", "ode": ".ode", "sbml": ".xml", "latex": ".tex"}

Source = Model | str | os.PathLike[str] | Mapping[str, Any]


def load(source: Source, *, values: Mapping[str, float] | None = None) -> Model:
    """A model from a built-in name, a `.toml`, `.ode` or SBML file, or a dict laid out like a model file.

    `values` are set as by `with_values`, but early enough to turn off noise that would be refused.
    """
    if values is None:
        return load_for(source, {})
    if not isinstance(values, Mapping):
        raise InputError(f"values: give a dict of numbers by name, not {type(values).__name__}.")
    numbers = {str(name): float(value) for name, value in values.items() if isinstance(value, Real)}
    return load_for(source, numbers).with_values(values)


def load_for(source: Source, given: Mapping[str, float]) -> Model:
    """The model, read in the knowledge that these values will be set. The caller still sets them."""
    if isinstance(source, Model):
        return source
    if isinstance(source, Mapping):
        from dynsys.model.native.sympy_input import from_sympy

        return Model(**vars(from_sympy(source)))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"model: give a built-in name, a file or a dict, not {type(source).__name__}.")
    if isinstance(source, str) and source in _built_in_files():
        return _built_in(source)
    path = Path(os.path.expanduser(source))
    if not path.suffix and not os.path.exists(path):
        raise _not_built_in(str(source))
    return _read(path, given)


def export(model: Source, *, to: str, path: str | os.PathLike[str] | None = None) -> str:
    """The model as the text of a "toml", "ode", "sbml" or "latex" file, also written to `path` if given."""
    if str(to) not in _WRITERS:
        raise InputError(f'export: unknown format "{to}". {suggestion(to, _WRITERS)}')
    text: str = import_module(_WRITERS[to], __name__).write(load(model))
    if path is not None:
        write_text(Path(path), text)
    return text


def models() -> dict[str, str]:
    """The name and description of each built-in model."""
    return {name: read_toml(path)["description"] for name, path in _built_in_files().items()}


def built_in_text(name: str) -> str:
    """The model file of a built-in model."""
    if name not in _built_in_files():
        raise _not_built_in(name)
    return read_text(_built_in_files()[name])


@cache
def _built_in_files() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _BUILT_IN.glob("*.toml")))


@cache
def _built_in(name: str) -> Model:
    return _read(_built_in_files()[name], {})


def _not_built_in(name: str) -> InputError:
    return InputError(
        f'"{name}" is neither a built-in model nor a file. {suggestion(name, _built_in_files())}'
    )


def _read(path: Path, given: Mapping[str, float]) -> Model:
    """The reader is chosen by what the file holds, and by its suffix where that leaves doubt."""
    text = read_text(path)
    suffix = path.suffix.lower()
    if suffix in (".xml", ".sbml") or text.lstrip().startswith("<"):
        from dynsys.model.formats.sbml.reader import read_sbml

        return read_sbml(text, path, given)
    if suffix in (".ode", ".xpp") or (suffix != ".toml" and _XPPAUT_EQUATION.search(text)):
        from dynsys.model.formats.xppaut.reader import read_ode

        return read_ode(text, path, given)
    from dynsys.model.native.reader import from_dict

    tables = parse_json(text, str(path)) if text.lstrip().startswith("{") else parse_toml(text, str(path))
    return Model(**vars(from_dict(tables, str(path), path.stem)))
