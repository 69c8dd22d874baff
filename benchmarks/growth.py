"""Time and memory of continuation against the number of variables, on a discretised Brusselator."""

import json
import math
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.report import cpu_seconds, show

_A, _DIFFUSION_U, _DIFFUSION_V = 2.0, 0.016, 0.008


def brusselator(cells: int) -> dict[str, Any]:
    """On the unit interval, with both ends held at the uniform steady state."""
    equations, weight = {}, (cells + 1) ** 2
    for i in range(cells):
        u, v = f"u{i}", f"v{i}"
        beside = [(f"u{j}", f"v{j}") if 0 <= j < cells else ("a", "b/a") for j in (i - 1, i + 1)]
        equations[u] = f"a - (b + 1)*{u} + {u}^2*{v} + du*{weight}*({beside[0][0]} - 2*{u} + {beside[1][0]})"
        equations[v] = f"b*{u} - {u}^2*{v} + dv*{weight}*({beside[0][1]} - 2*{v} + {beside[1][1]})"
    return {
        "domain": "real",
        "parameters": {"a": _A, "b": 4.0, "du": _DIFFUSION_U, "dv": _DIFFUSION_V},
        "equations": equations,
        "initial": dict.fromkeys(equations, 2.0),
    }


def hopf_values(cells: int) -> list[float]:
    """Each mode of the discrete Laplacian has a Hopf point where its 2 x 2 block has no trace."""
    modes = (4 * (cells + 1) ** 2 * math.sin(k * math.pi / (2 * cells + 2)) ** 2 for k in range(1, cells + 1))
    return [1 + _A**2 + (_DIFFUSION_U + _DIFFUSION_V) * mode for mode in modes]


def _peak_megabytes() -> float:
    """From Linux's own record, since `getrusage` reports the parent's peak if that was higher."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else math.nan


def _measure(cells: int, cycles: bool) -> None:
    import dynsys

    model = dynsys.load(brusselator(cells))
    dynsys.diagram(brusselator(2), {"b": (4, 5.8)}, cycles=cycles)
    seconds, diagram = cpu_seconds(lambda: dynsys.diagram(model, {"b": (4, 5.8)}, cycles=cycles))
    error = abs(diagram.points.of_type("H")[0].parameters["b"] - hopf_values(cells)[0])
    is_whole = diagram.complete and len(diagram.branches.of_kind("cycle")) == cycles
    print(json.dumps([seconds, _peak_megabytes(), error, is_whole]))


def run() -> None:
    for cycles, sizes in ((False, (5, 50, 500)), (True, (5, 50))):
        for cells in sizes:
            code = f"from benchmarks.growth import _measure; _measure({cells}, {cycles})"
            output = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True)
            seconds, megabytes, error, is_whole = json.loads(output.stdout)
            what = f"{2 * cells} variables, {'equilibria and cycles' if cycles else 'equilibria'}"
            show(f"{what}: CPU{'' if is_whole else ' (INCOMPLETE)'}", seconds, "s")
            show(f"{what}: peak memory of the process", megabytes, "MB")
            show(f"{what}: error of the Hopf point", error, at_most=1e-7)
