"""The processor time that the shipped claims take, with compiled code already in the cache."""

from functools import partial

import dynsys
from benchmarks.report import cpu_seconds, show


def run() -> None:
    dynsys.verify("ciddio2015", only=["three-year-cycle", "torus-breakdown"])
    for study in ("ciddio2015", "oliveira-prado", "cohen1977"):
        seconds, result = cpu_seconds(partial(dynsys.verify, study))
        show(f"verify {study}: {len(result.claims)} claims", seconds, "s", at_most=60)
