"""Running the diagram trial file by file, with each result kept in a folder, and counting the verdicts."""

import json
import os
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import dynsys
from benchmarks.conformance import diagrams

Record = dict[str, Any]
_WALL_SECONDS = 3_600
"""Only for a process that hangs without using the CPU."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def run(files: Sequence[Path], results: Path, again: str | None, jobs: int) -> int:
    """Try the files that have no result yet, and with `again` also the "failures" or "all". 1 for a fault."""
    folders = {file: results / f"{file.resolve().parent.name}-{file.name}" for file in files}
    records = {file: _stored(folder) for file, folder in folders.items()}
    fine = {None: diagrams.VERDICTS, "failures": (diagrams.RIGHT, diagrams.LEFT_OUT), "all": ()}[again]
    wanted = {file for file, record in records.items() if record is None or record["verdict"] not in fine}
    if wanted:
        _compile_shared_kernels()

    def result(file: Path) -> Record:
        return (None if file in wanted else records[file]) or _tried(file, folders[file])

    done = []
    with ThreadPoolExecutor(jobs) as pool:
        for file, record in zip(files, pool.map(result, files), strict=True):
            done.append(record)
            cause = f": {record['detail']}" if record["detail"] else ""
            facts = f"{record['cpu']:.1f} s, attractors: {record['attractors']}"
            facts = "" if record["verdict"] == diagrams.LEFT_OUT else f" {record['request']} ({facts})"
            print(f"{file.name}{facts}: {record['verdict']}{cause}", flush=True)
    print(_summary(done))
    return any(record["verdict"].isupper() for record in done)


def _stored(folder: Path) -> Record | None:
    """A record that names a stage is from a run that was interrupted in it."""
    try:
        record: Record = json.loads((folder / "outcome.json").read_text())
    except (OSError, ValueError):
        return None
    return None if record["stage"] else record


def _compile_shared_kernels() -> None:
    """They are compiled once for all models, which must not count against the first file."""
    equations = {"x": "y", "y": "(a - x^2)*y - x", "z": "1e6*(x - z)"}
    stiff = {"parameters": {"a": 1}, "equations": equations, "initial": {"x": 1, "y": 0, "z": 0}}
    dynsys.simulate(stiff, until=10)
    dynsys.diagram(dynsys.load(stiff), vary={"a": (-1, 1)})


def _tried(file: Path, folder: Path) -> Record:
    folder.mkdir(parents=True, exist_ok=True)
    stored = folder / "outcome.json"
    blank = {"verdict": diagrams.TRACEBACK, "request": "", "attractors": "unknown", "cpu": 0.0}
    stored.write_text(json.dumps(blank | {"stage": "starting"}))
    command = [sys.executable, "-m", f"{diagrams.__name__}.single", str(file), str(folder)]
    try:
        ended = subprocess.run(
            command, env=os.environ | _ONE_THREAD, capture_output=True, text=True, timeout=_WALL_SECONDS
        )
        status, errors = ended.returncode, ended.stderr[-300:]
    except subprocess.TimeoutExpired:
        status, errors = 1, "it hung"
    record: Record = json.loads(stored.read_text())
    if not record["stage"] or status in (-signal.SIGINT, -signal.SIGTERM):
        return record
    if status != -signal.SIGXCPU:
        detail = f"the process ended with status {status} in {record['stage']}. {errors}"
        record |= {"verdict": diagrams.TRACEBACK, "detail": detail}
    elif record["verdict"] == diagrams.SLOW:
        record["cpu"] = diagrams.CPU_LIMIT
    stored.write_text(json.dumps(record | {"stage": ""}))
    return record


def _summary(records: Sequence[Record]) -> str:
    counts = Counter(record["verdict"] for record in records)
    isolated = Counter(record["verdict"] for record in records if record["attractors"] == "isolated")
    unknown = sum(r["attractors"] == "unknown" and r["verdict"] != diagrams.LEFT_OUT for r in records)
    lines = ["", "  all  with isolated attractors"]
    lines += [f"{counts[verdict]:5d} {isolated[verdict]:5d}  {verdict}" for verdict in diagrams.VERDICTS]
    if total := isolated.total():
        right = isolated[diagrams.RIGHT]
        lines.append(f"Right: {right} of the {total} with isolated attractors ({right / total:.0%}).")
    return "\n".join(
        [*lines, f"For {unknown} of the files tried, SciPy did not decide whether they have any."]
    )
