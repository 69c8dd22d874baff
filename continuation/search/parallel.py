"""Following curves in other processes, while this one scouts for more.

The search takes its steps in the same order with or without workers. A worker only computes beforehand a path
that the search is about to ask for, and the search follows it itself if anything is amiss. So no result
depends on the number of workers or on their timing. Threads would not do: most of a step holds Python's lock.
"""

import io
import math
import pickle
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np

from continuation.atlas import Atlas
from continuation.curves.curve import CurveWatcher, curve_of
from continuation.effort import Effort
from continuation.endings import explained
from continuation.family import Family
from continuation.follower import Path, follow
from continuation.problem import Solution
from continuation.report.curves import curve_rows
from continuation.worker.pool import shared_pool

_Item = TypeVar("_Item")
_WORTHWHILE_SECONDS = 1.0
"""A search that is over sooner starts no worker."""
_TICK = 0.02


class _Outcome(NamedTuple):
    path: Path
    work: float
    doubts: list[Solution]
    """The points at which the search would have looked whether the path was known."""


class Crew:
    """The workers at the disposal of one search, which counts as one of the `processes` itself."""

    def __init__(self, family: Family, processes: int) -> None:
        self._family = family
        self._pool = shared_pool(f"{__name__}:follow_for_caller", processes - 1)
        self._fill_at = time.monotonic() + _WORTHWHILE_SECONDS
        self._expected: dict[tuple[Solution, bool], Future[bytes]] = {}
        self._scouting: Future[None] | None = None

    def _is_ready(self) -> bool:
        if time.monotonic() > self._fill_at:
            self._fill_at = math.inf
            self._pool.fill()
        return self._pool.is_ready

    def expect(self, starts: Sequence[Solution]) -> None:
        """Set out both ways from the first start of each kind and period. A second may be the same curve."""
        firsts = {(curve_of(start).type, start.problem.base.multiple): start for start in reversed(starts)}
        for start in starts:
            if start in firsts.values() and self._is_ready():
                # The search asks for the forward path first, and may as well follow that one itself.
                self._expected[start, True] = self._pool.submit(pickle.dumps(start.reversed()))
                self._expected[start, False] = self._pool.submit(pickle.dumps(start))

    def forget(self) -> None:
        while self._expected:
            self._expected.popitem()[1].cancel()

    def collect(self, start: Solution, backward: bool, atlas: Atlas) -> Path | None:
        """The path from a worker, if it is just what the search would have found; otherwise None."""
        future = self._expected.pop((start, backward), None)
        if future is None:
            return None
        while not future.done():
            is_scouting = self._scouting is not None and not self._scouting.done()
            if not (is_scouting and self._pool.is_ready) and future.cancel():
                return None
            wait([future], _TICK)
        if future.exception():
            return None
        unpickler = _Unpickler(io.BytesIO(future.result()), self._family)
        path, work, doubts = unpickler.load()
        effort = self._family.effort
        left, is_known = effort.left, any(solution in atlas for solution in doubts)
        effort.charge(work)
        if is_known or effort.is_overdrawn:
            effort.left = left
            return None
        return path

    def ahead(self, items: Iterator[_Item], effort: Effort) -> Generator[_Item, None, None]:
        """The same items. Once there are workers to wait for, a thread makes them as fast as it can.

        If they are no longer wanted, the effort that they draw on is cancelled.
        """
        while not self._is_ready():
            if (item := next(items, None)) is None:
                return
            yield item
        made: SimpleQueue[_Item] = SimpleQueue()

        def make() -> None:
            for item in items:
                made.put(item)

        with ThreadPoolExecutor(1) as thread:
            # The context holds NumPy's error settings.
            scouting = self._scouting = thread.submit(copy_context().run, make)
            try:
                while not (scouting.done() and made.empty()):
                    try:
                        yield made.get(timeout=_TICK)
                    except Empty:
                        continue
                scouting.result()
            finally:
                self.forget()
                if not scouting.done():
                    effort.is_cancelled = True


class _NotingAtlas(Atlas):
    """It knows nothing, and notes what it was asked."""

    def __init__(self) -> None:
        super().__init__()
        self.asked: list[Solution] = []

    def __contains__(self, solution: Solution) -> bool:
        self.asked.append(solution)
        return False


def follow_for_caller(pickled_start: bytes) -> bytes:
    """A worker's job: one path, with the vertices that will be reported of it."""
    # Special points hold their test functions, which are closures.
    from cloudpickle import Pickler

    start, atlas = pickle.loads(pickled_start), _NotingAtlas()
    family = start.problem.family
    with np.errstate(all="ignore"):
        left = family.effort.left
        path = follow(start, CurveWatcher(atlas))
        path.end = explained(path)
        outcome = _Outcome(path, left - family.effort.left, atlas.asked)
        curve_rows(path)

    class FamilyByName(Pickler):
        def persistent_id(self, thing: Any) -> str | None:
            return "family" if thing is family else None

    FamilyByName(pickled := io.BytesIO()).dump(outcome)
    return pickled.getvalue()


class _Unpickler(pickle.Unpickler):
    """Puts the caller's own family in the place of the worker's copy."""

    def __init__(self, file: io.BytesIO, family: Family) -> None:
        super().__init__(file)
        self._family = family

    def persistent_load(self, name: Any) -> Family:
        return self._family
