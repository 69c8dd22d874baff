import pytest

import dynsys
from symbolic.parser.numbers import as_floats, evaluate


@pytest.fixture
def read(tmp_path):
    """Load a model from the text of a file."""

    def load(text, name="m.toml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return dynsys.load(tmp_path / name)

    return load


@pytest.fixture(scope="session")
def rates():
    """The right-hand sides by state, at the initial state unless other values are given."""

    def at(model, t=0.0, **changes):
        model = model.with_values(changes)
        named = {**model.parameters, **dict(zip(model.states, model.initial_state(), strict=True))}
        values = as_floats({**named, model.system.time.name: t})
        return {
            name: evaluate(f, values) for name, f in zip(model.states, model.system.equations, strict=True)
        }

    return at
