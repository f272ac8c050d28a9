"""Decides which runs to make. A case's result is the shortest row of runs 0, 1, 2, ... that meets
its goal, so it does not depend on the workers or on the order in which they finish."""

import contextlib
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from tqdm import tqdm

from .. import checks
from ..catalog.intervals import interval
from ..catalog.records import Result
from .cluster import Cluster
from .store import Store
from .task import Case, Outcome, Task, run_seed
from .workers import Processes, ThisProcess, Workers, usable_cores

MAX_RUNS = 100_000
# With fewer runs, a narrow interval is too often luck.
_RUNS_FOR_PRECISION = 8


@dataclass(frozen=True)
class Goal:
    """At least `runs`; then, up to `max_runs`, until each receiver has met either target."""

    runs: int
    errors: int | None = None
    precision: float | None = None
    max_runs: int = 0

    @property
    def has_target(self) -> bool:
        return bool(self.errors or self.precision)

    def runs_needed(self, runs: Sequence[Result]) -> float:
        """For one receiver: no more than it has if a target is met, and otherwise a forecast."""
        count, errors = len(runs), sum(run["bit_errors"] for run in runs)
        needed = math.inf
        if errors and self.errors:
            needed = count * self.errors / errors
        if errors and self.precision:
            ber = interval(runs, "ber")
            excess = (ber.high - ber.low) / 2 / ber.value / self.precision
            needed = min(needed, max(_RUNS_FOR_PRECISION, count * excess**2))
        return needed


class Tally:
    """The runs of one case so far."""

    def __init__(self, case: Case, goal: Goal, seed: int) -> None:
        self.case, self.goal, self._seed = case, goal, seed
        self.outcomes: list[Outcome] = []
        self.error: Exception | None = None
        self.handed_out = 0
        self.forecast = goal.runs
        self._limit = max(goal.runs, goal.max_runs) if goal.has_target else goal.runs
        self._early: dict[int, Outcome] = {}

    @property
    def done(self) -> bool:
        return len(self.outcomes) >= self.forecast

    @property
    def wants_more(self) -> bool:
        return not self.done and self.handed_out < self._limit

    def next_task(self) -> Task:
        run, self.handed_out = self.handed_out, self.handed_out + 1
        return Task(self.case, run, run_seed(self._seed, run))

    def runs(self, receiver: str) -> list[Result]:
        return [outcome.results[receiver] for outcome in self.outcomes]

    def add(self, run: int, outcome: Outcome) -> None:
        self._early[run] = outcome
        while not self.done and len(self.outcomes) in self._early:
            self.outcomes.append(self._early.pop(len(self.outcomes)))
            if self.goal.has_target and len(self.outcomes) >= self.goal.runs:
                needed = max(self.goal.runs_needed(self.runs(name)) for name in self.case.receivers)
                self.forecast = max(len(self.outcomes), math.ceil(min(needed, self._limit)))

    def fail(self, error: Exception) -> None:
        self.error, self.forecast = error, len(self.outcomes)


@dataclass(frozen=True)
class Execution:
    """Where the runs are made. It has no effect on the numbers."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def workers(self) -> Workers:
        if self.scheduler is not None:
            return Cluster(self.scheduler)
        jobs = usable_cores() if self.jobs is None else checks.integer("jobs", self.jobs, 1, 1024)
        return Processes(jobs) if jobs > 1 else ThisProcess()


def complete(
    tallies: Sequence[Tally], execution: Execution, store: Store, keep_going: bool = False
) -> None:
    """With `keep_going`, a case's error is left in its tally instead of being raised."""
    by_key = {tally.case.key: tally for tally in tallies}

    def next_task() -> Task | None:
        # Breadth first: a bad setting shows at once, and an unfinished sweep has every point.
        while wanting := [tally for tally in tallies if tally.wants_more]:
            tally = min(wanting, key=lambda tally: tally.handed_out)
            task = tally.next_task()
            if not (saved := store.find(task)):
                return task
            tally.add(task.run, saved)
        return None

    bar = tqdm(unit="run", file=sys.stderr, disable=not execution.progress, delay=0.2, smoothing=0)
    with contextlib.closing(execution.workers()) as workers, bar:
        while True:
            while workers.has_room() and (task := next_task()):
                workers.submit(task)
            bar.total = sum(tally.forecast for tally in tallies)
            bar.update(sum(len(tally.outcomes) for tally in tallies) - bar.n)
            if all(tally.done for tally in tallies):
                return
            task, reply = workers.receive()
            tally = by_key[task.case.key]
            if isinstance(reply, Outcome):
                tally.add(task.run, reply)
                store.add(task, reply)
            elif keep_going:
                tally.fail(reply)
            else:
                raise reply
