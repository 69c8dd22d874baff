"""All the branches in one parameter."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from continuation.following.branches import BranchWatcher
from continuation.following.follower import Event
from continuation.problems.problem import Solution, place
from continuation.search.starts.offshoots import new_branch
from continuation.search.starts.seeds import ROOT_POSITIONS, Seeder
from continuation.search.survey import Survey
from continuation.space.family import Family

_SIMULATED_POSITIONS = (0.2679, 0.7321, 0.5236, 0.9553, 0.0427, 0.1716, 0.3981, 0.8452, 0.1072, 0.6284)


@dataclass
class BranchSurvey(Survey):
    _postponed: list[Event] = field(default_factory=list)

    def watcher(self) -> BranchWatcher:
        return BranchWatcher(self.atlas)

    def offshoots(self, event: Event) -> Iterator[Solution | None]:
        solution = event.solution
        if event.type in ("H", "PD") and not (
            self.cycles and (event.type == "H" or self.may_double(solution))
        ):
            self._postponed.append(event)
        elif event.type in ("BP", "BPC", "H", "PD"):
            start = new_branch(event.type, solution)
            # The other branch of a branch point, or any near an edge, may well lie outside the domain.
            if start is None and event.type in ("H", "PD") and 0.01 < solution.q[0] < 0.99:
                self.report_gap(
                    f"No branch could be started from the {event.type} point at {place(solution)}."
                )
            yield start

    def search(self, family: Family, seeder: Seeder) -> None:
        """The cheaper and more basic starts come first, so that most later ones are found to be known."""
        self.explore(seeder.from_roots(family, self.atlas, ROOT_POSITIONS))
        if self.cycles or not self.traces:
            self.simulate(family, seeder, len(_SIMULATED_POSITIONS), 2**self.depth)

    def simulate(self, family: Family, seeder: Seeder, places: int, longest: int) -> None:
        if not self.is_exhausted(family):
            starts = filter(
                None, seeder.from_simulation(family, _SIMULATED_POSITIONS[:places], longest, self.atlas)
            )
            # One at a time, so that a doubled cycle is first met as the offshoot of its parent.
            for start in sorted(starts, key=lambda start: start.problem.base.measure(start.u).period or 0):
                self.explore([start])

    def deepen(self, depth: int) -> None:
        """Go on from the points at which the search had to stop, now with cycles up to this depth."""
        self.cycles, self.depth = True, depth
        postponed, self._postponed = self._postponed, []
        self.explore(start for event in postponed for start in self.offshoots(event))
