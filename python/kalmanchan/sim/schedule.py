"""Decides which runs to make. A case's result is the shortest row of runs 0, 1, 2, ... that meets
its goal, so it does not depend on the workers or on the order in which they finish."""

import contextlib
import heapq
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from tqdm import tqdm

from .. import checks
from ..catalog.records import Result
from ..catalog.wilson import RateSums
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

    def runs_needed(self, sums: RateSums) -> float:
        """For one receiver: no more than it has if a target is met, and otherwise a forecast."""
        needed = math.inf
        if sums.errors and self.errors:
            needed = sums.runs * self.errors / sums.errors
        if sums.errors and self.precision:
            low, high = sums.interval() if sums.runs > 1 else (0, 0)
            excess = (high - low) / 2 / (sums.errors / sums.total) / self.precision
            needed = min(needed, max(_RUNS_FOR_PRECISION, sums.runs * excess**2))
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
        self._sums = {name: RateSums() for name in case.receivers if goal.has_target}

    @property
    def done(self) -> bool:
        return len(self.outcomes) >= self.forecast

    @property
    def wants_more(self) -> bool:
        return not self.done and self.handed_out < self._limit

    @property
    def most_runs_left(self) -> int:
        return self._limit - self.handed_out

    def next_task(self, threads: int = 1) -> Task:
        run, self.handed_out = self.handed_out, self.handed_out + 1
        return Task(self.case, run, run_seed(self._seed, run), threads)

    def runs(self, receiver: str) -> list[Result]:
        return [outcome.results[receiver] for outcome in self.outcomes]

    def meets_target(self, receiver: str) -> bool:
        return self.goal.runs_needed(self._sums[receiver]) <= len(self.outcomes)

    def restore(self, store: Store) -> None:
        """Takes the saved runs, up to the first that is missing."""
        while self.wants_more:
            task = self.next_task()
            if not (saved := store.find(task)):
                self.handed_out = task.run
                return
            self.add(task.run, saved)

    def add(self, run: int, outcome: Outcome) -> None:
        self._early[run] = outcome
        while not self.done and len(self.outcomes) in self._early:
            self.outcomes.append(self._early.pop(len(self.outcomes)))
            for name, sums in self._sums.items():
                result = self.outcomes[-1].results[name]
                sums.add(result["bit_errors"], result["bits"])
            if self._sums and len(self.outcomes) >= self.goal.runs:
                needed = max(map(self.goal.runs_needed, self._sums.values()))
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
        return Processes(self._cores) if self._cores > 1 else ThisProcess()

    def threads_each(self, runs: int) -> int:
        """With fewer runs than jobs, each may use its share of the cores that are left over."""
        return 1 if self.scheduler is not None else max(self._cores // runs, 1)

    @property
    def _cores(self) -> int:
        return usable_cores() if self.jobs is None else checks.integer("jobs", self.jobs, 1, 1024)


def complete(
    tallies: Sequence[Tally], execution: Execution, store: Store, keep_going: bool = False
) -> None:
    """With `keep_going`, a case's error is left in its tally instead of being raised."""
    for tally in tallies:
        tally.restore(store)
    unfinished = [tally for tally in tallies if not tally.done]
    store.admit([tally.case for tally in unfinished])
    if not unfinished:
        return
    by_key = {tally.case.key: tally for tally in unfinished}
    threads = execution.threads_each(sum(tally.most_runs_left for tally in unfinished))
    # Breadth first: a bad setting shows at once, and an unfinished sweep has every point.
    turns = sorted((tally.handed_out, n) for n, tally in enumerate(unfinished))
    bar = tqdm(
        total=sum(tally.forecast for tally in tallies),
        initial=sum(len(tally.outcomes) for tally in tallies),
        unit="run",
        file=sys.stderr,
        disable=not execution.progress,
        delay=0.2,
        smoothing=0,
    )

    def count(task: Task, reply: Outcome | Exception) -> None:
        if not (tally := by_key.get(task.case.key)):
            return
        forecast, runs = tally.forecast, len(tally.outcomes)
        if isinstance(reply, Outcome):
            tally.add(task.run, reply)
        else:
            tally.fail(reply)
        bar.total += tally.forecast - forecast
        bar.update(len(tally.outcomes) - runs)
        if tally.done:
            del by_key[task.case.key]

    def next_task() -> Task | None:
        while turns:
            _, n = heapq.heappop(turns)
            if unfinished[n].wants_more:
                task = unfinished[n].next_task(threads)
                heapq.heappush(turns, (task.run + 1, n))
                if not (saved := store.find(task)):
                    return task
                count(task, saved)
        return None

    with bar, contextlib.closing(execution.workers()) as workers:
        while True:
            while workers.has_room() and (task := next_task()):
                workers.submit(task)
            if not by_key:
                return
            task, reply = workers.receive()
            if isinstance(reply, Exception) and not keep_going:
                raise reply
            count(task, reply)
            if isinstance(reply, Outcome):
                store.add(task, reply)
