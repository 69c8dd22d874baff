import pytest

import dynsys


@pytest.fixture(scope="session")
def model():
    """Makes a model from its equations and its initial state, given in the same order."""

    def make(equations, start, kind="ode", **parameters):
        initial = dict(zip(equations, start, strict=True))
        return dynsys.load(
            {"equations": equations, "initial": initial, "parameters": parameters, "kind": kind}
        )

    return make


@pytest.fixture(scope="session")
def duffing(model):
    equations = {"x": "y", "y": "-0.1*y - x - x^3 + F*cos(omega*t)"}
    return model(equations, [0, 0], F=0.3, omega=1.4)
