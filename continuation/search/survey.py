"""The bookkeeping of a search: follow each new start both ways, then whatever leaves the points found."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from continuation.atlas import Atlas
from continuation.branches import UNRESOLVED
from continuation.endings import MERGED, Endings, explained
from continuation.follower import End, Event, Path, Reason, follow
from continuation.problem import Solution
from continuation.search.offshoots import parent_of
from continuation.segment import Segment

_MOST_TRACES = 60
_SAME_POINT = 2e-5


@dataclass(frozen=True)
class Trace:
    """A whole branch or curve: two paths that leave one start in opposite directions."""

    backward: Path
    forward: Path

    @property
    def segments(self) -> list[Segment]:
        backward = [Segment(s.end.reversed(), s.start.reversed()) for s in reversed(self.backward.segments)]
        return backward + self.forward.segments


@dataclass
class Survey(ABC):
    depth: int
    """How many period doublings are followed."""
    traces: list[Trace] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    atlas: Atlas = field(default_factory=Atlas)

    @abstractmethod
    def watcher(self) -> Endings: ...

    @abstractmethod
    def offshoots(self, event: Event) -> Iterator[Solution | None]: ...

    def may_double(self, solution: Solution) -> bool:
        return 2 * solution.problem.base.multiple <= 2**self.depth

    def report_gap(self, note: str) -> None:
        if note not in self.gaps:
            self.gaps.append(note)

    def explore(self, starts: Iterable[Solution | None]) -> None:
        """Breadth first, so that if the limit on their number is reached, the simplest branches are there."""
        queue = deque([starts])
        for start in _drained(queue):
            if start is None or start in self.atlas:
                continue
            if len(self.traces) >= _MOST_TRACES:
                self.report_gap(
                    f"The search stopped at {_MOST_TRACES} branches. Narrow the range or lower the depth."
                )
                return
            trace = self.trace(start)
            for path in (trace.backward, trace.forward) if trace else ():
                queue.extend(self.offshoots(event) for event in self.adopt(path))
                if path.end == MERGED:
                    queue.appendleft(map(parent_of, [path.last]))

    def trace(self, start: Solution) -> Trace | None:
        """Follow a start both ways and keep the result, unless it was known after all."""
        forward = self._followed(start)
        if forward.end.reason == Reason.KNOWN:
            return None
        is_closed = forward.end.reason == Reason.CLOSED
        backward = Path(start, end=forward.end) if is_closed else self._followed(start.reversed())
        if backward.end.reason == Reason.KNOWN:
            if len(forward.segments) < 4:
                return None
            backward.end = End(Reason.JOINED)
        if not forward.segments and not backward.segments:
            return None
        self.atlas.add(forward)
        self.atlas.add(backward)
        self.traces.append(Trace(backward, forward))
        return self.traces[-1]

    def _followed(self, start: Solution) -> Path:
        path = follow(start, self.watcher())
        path.end = explained(path)
        return path

    def adopt(self, path: Path) -> list[Event]:
        """Keep those of a path's points that are new, and return them."""
        new = []
        for event in path.events:
            if event.type == UNRESOLVED:
                self.report_gap(
                    f"Stability changes near {place(event.solution)}, but no bifurcation could be located there."
                )
            elif not any(_coincide(event, known) for known in self.events):
                self.events.append(event)
                new.append(event)
        return new


def _drained(queue: deque[Iterable[Solution | None]]) -> Iterator[Solution | None]:
    while queue:
        yield from queue.popleft()


def place(solution: Solution) -> str:
    return ", ".join(
        f"{name} = {value:.7g}" for name, value in solution.problem.family.values(solution.q).items()
    )


def _coincide(first: Event, second: Event) -> bool:
    one, other = first.solution.features, second.solution.features
    return (
        first.type == second.type
        and one.shape == other.shape
        and bool(np.abs(one - other).max() < _SAME_POINT)
    )
