"""Where branches in one parameter pass a value of it."""

from collections.abc import Iterator, Sequence

from continuation.following.follower import Trace
from continuation.following.segment import Segment
from continuation.problems.problem import Solution


def passages(traces: Sequence[Trace], coordinate: float) -> Iterator[tuple[Segment, Solution]]:
    """Each step of a branch that passes a coordinate, with its interpolant there."""
    for segment in (s for trace in traces for path in (trace.backward, trace.forward) for s in path.segments):
        before, after = segment.start.q.item(0) - coordinate, segment.end.q.item(0) - coordinate
        if before * after <= 0 and before != after:
            yield segment, segment.root(lambda solution: solution.q.item(0) - coordinate)[1]
            segment.forget()
