import pytest

import dynsys


@pytest.fixture(scope="session")
def model():
    def make(equations, initial, parameters=None, **events):
        """Each event is given as name=(trigger, assignments)."""
        listed = [{"name": name, "when": when, "set": new} for name, (when, new) in events.items()]
        content = {
            "equations": equations,
            "initial": initial,
            "parameters": parameters or {},
            "events": listed,
        }
        return dynsys.Model.from_dict(content)

    return make


@pytest.fixture(scope="session")
def measles(model):
    def make(season="if(mod(t, 1) < 0.75, 1 + epsilon/3, 1 - epsilon)", epsilon=0.05):
        new = f"1240*({season})*S*I"
        equations = {
            "S": f"mu - {new} - mu*S",
            "E": f"{new} - (sigma + mu)*E",
            "I": "sigma*E - (gamma + mu)*I",
        }
        parameters = {"mu": 0.02, "sigma": 45.625, "gamma": 73, "epsilon": epsilon}
        return model(equations, {"S": 0.06, "E": 1e-4, "I": 1e-4}, parameters)

    return make


@pytest.fixture(scope="session")
def vaccination(model):
    equations = {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"}
    parameters = {"mu": 0.02, "gamma": 100, "beta": 1800, "p": 0.2}
    return model(equations, {"S": 0.06, "I": 1e-4}, parameters, shots=("mod(t, 2) > 1", {"S": "S - p*S"}))
