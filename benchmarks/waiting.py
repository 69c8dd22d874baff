"""How long a user waits: wall time of whole commands, once the shared kernels are cached."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.report import show

# An installed package has its bytecode; a checkout must be allowed to write it.
_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
_FOOD_CHAIN = """
[parameters]
K = 1
[equations]
x = "x*(1 - x/K) - {attack}*x*y/(0.5 + x)"
y = "y*({attack}*x/(0.5 + x) - 0.4 - 0.2*z)"
z = "0.1*(y - z) + 0.02*w"
w = "0.3*z - w"
[initial]
x = 0.5
y = 0.5
z = 0.5
w = 0.1
"""


def _wall_seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "dynsys", *arguments], capture_output=True, check=True, env=_ENVIRONMENT
    )
    return time.perf_counter() - start


def run() -> None:
    show("dynsys --help", min(_wall_seconds("--help") for _ in range(5)), "s", at_most=0.3)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "chain.toml"
        for _ in range(2):
            # A new literal makes a model that no cache has seen. The first round warms the shared kernels.
            path.write_text(_FOOD_CHAIN.format(attack=round(random.uniform(1, 1.01), 9)))
            first, *later = (_wall_seconds("diagram", str(path), "--vary", "K=0.1:4") for _ in range(3))
    show("first diagram of a new four-variable model, with cycles", first, "s", at_most=5)
    show("the same a second time", min(later), "s", at_most=2)
