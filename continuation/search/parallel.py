"""Following curves in other processes, while this one scouts for more.

The search takes its steps in the same order with or without workers. A worker only computes beforehand a path
that the search is about to ask for, and the search follows it itself if anything is amiss. So no result
depends on the number of workers or on their timing. Threads would not do: most of a step holds Python's lock.
"""

import gc
import io
import math
import pickle
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cached_property, lru_cache
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np

from continuation.curves.curve import CurveWatcher, curve_of
from continuation.following.atlas import Atlas
from continuation.following.endings import finished_path
from continuation.following.follower import Path
from continuation.problems.problem import Solution
from continuation.report.curves import curve_rows
from continuation.space.effort import Effort
from continuation.space.family import Family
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

    @cached_property
    def _pickled_family(self) -> bytes:
        return pickle.dumps(self._family)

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
                for backward, heading in ((True, start.reversed()), (False, start)):
                    job = self._pickled_family, self._family.effort.left, _pickled(heading, self._family)
                    self._expected[start, backward] = self._pool.submit(*job)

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
        path, work, doubts = _unpickled(future.result(), self._family)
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


def follow_for_caller(pickled_family: bytes, effort_left: float, pickled_start: bytes) -> bytes:
    """A worker's job: one path, with the vertices that will be reported of it."""
    family, atlas = _family(pickled_family), _NotingAtlas()
    family.effort.left = effort_left
    with np.errstate(all="ignore"):
        path = finished_path(_unpickled(pickled_start, family), CurveWatcher(atlas))
        outcome = _Outcome(path, effort_left - family.effort.left, atlas.asked)
        curve_rows(path)
    return _pickled(outcome, family)


@lru_cache(maxsize=1)
def _family(pickled: bytes) -> Family:
    """A worker's copy, for one search. The collector is spared all that the worker has loaded so far."""
    gc.freeze()
    return pickle.loads(pickled)


def _pickled(content: Any, family: Family) -> bytes:
    """Without the family, of which each side has its own. Special points hold closures, hence cloudpickle."""
    from cloudpickle import Pickler

    class WithoutFamily(Pickler):
        def persistent_id(self, thing: Any) -> str | None:
            return "family" if thing is family else None

    WithoutFamily(pickled := io.BytesIO()).dump(content)
    return pickled.getvalue()


def _unpickled(pickled: bytes, family: Family) -> Any:
    class WithFamily(pickle.Unpickler):
        def persistent_load(self, name: Any) -> Family:
            return family

    return WithFamily(io.BytesIO(pickled)).load()
