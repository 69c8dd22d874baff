"""Peak memory of `dynsys sweep --out` on a million cells, against ten thousand."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.report import show

# Every cell is an equilibrium and takes microseconds, so that the storage is what is measured.
_MODEL = 'parameters = {a = 1, b = 1}\nequations = {x = "b - a*x"}\ninitial = {x = 1}'
_MEASURED = """
import atexit, resource, sys
from dynsys.cli import main
unit = 1 if sys.platform == "darwin" else 1024
atexit.register(lambda: print(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, file=sys.stderr))
main()
"""


def peak_megabytes(folder: Path, side: int) -> float:
    """The peak resident size of the whole command, figures included."""
    (folder / "decay.toml").write_text(_MODEL)
    grid = ["--vary", f"a=1:2:{side}", "--vary", f"b=1:2:{side}"]
    command = [sys.executable, "-c", _MEASURED, "sweep", "decay.toml", *grid, "--out", str(side)]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return int(finished.stderr.split()[-1]) / 1e6


def run() -> None:
    if sys.platform == "win32":
        print("  Not measured: Windows has no getrusage.")
        return
    with tempfile.TemporaryDirectory() as folder:
        # Compiling takes memory too, and would flatter the ratio if the small sweep did it.
        peak_megabytes(Path(folder), 4)
        small, large = (peak_megabytes(Path(folder), side) for side in (100, 1000))
    show("100 x 100", small, "MB")
    show("1000 x 1000", large, "MB")
    show("ratio", large / small, at_most=2)
