import time

import pytest

import dynsys

HENON = """
kind = "map"
parameters = {a = 1.4, b = 0.3, c = 1}
equations = {x = "c - a*x^2 + y", y = "b*x"}
initial = {x = 0.1, y = 0.1}
"""


@pytest.fixture(scope="session")
def henon(tmp_path_factory):
    """The file of a cheap model with periodic, chaotic and unbounded cells."""
    path = tmp_path_factory.mktemp("models") / "henon.toml"
    path.write_text(HENON)
    return path


@pytest.fixture(scope="session")
def grid():
    return {"a": (0.9, 1.5, 64), "b": (0.1, 0.3, 64)}


@pytest.fixture(scope="session")
def uninterrupted(henon, grid):
    return dynsys.sweep(henon, vary=grid, effort=0.25, threads=1)


@pytest.fixture(scope="session")
def wait_for_a_chunk():
    def wait(folder, has_ended):
        while not list(folder.glob("sweep.partial/*/[0-9]*.npz")):
            assert not has_ended(), "the sweep ended before a chunk was seen"
            time.sleep(0.005)

    return wait
