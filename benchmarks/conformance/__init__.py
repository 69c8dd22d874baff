"""How the readers do on other people's files: `python -m benchmarks.conformance FOLDER...`."""

from typing import NamedTuple


class Outcome(NamedTuple):
    """What happened to one file. A verdict in capitals is a fault of ours."""

    verdict: str
    detail: str = ""
