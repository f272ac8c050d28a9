"""When to fit a model again, and to which of the past."""

from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

Batch = TypeVar("Batch")


class Refits(Generic[Batch]):
    """A fit costs as much as tracking many batches, and each adds less than the last. So they come
    at once after a start, and then ever more seldom.

    It keeps the newest batches that cover `memory` steps. The first fit is due after `first`
    steps, and each later one `rest(seen)` steps after the last, when so many had been seen.
    """

    def __init__(self, memory: int, first: int, rest: Callable[[int], float]) -> None:
        self._memory, self._first, self._rest = memory, first, rest
        self.start_over()

    def start_over(self) -> None:
        self._kept: deque[tuple[Batch, int]] = deque()
        self.held = self.since_fit = self._seen = 0  # steps
        self._due_at: float = self._first

    @property
    def batches(self) -> list[Batch]:
        return [batch for batch, _ in self._kept]

    def newest(self, steps: int) -> list[Batch]:
        """The last batches that cover so many steps, oldest first. It does not walk the others."""
        found, covered = [], 0
        for batch, size in reversed(self._kept):
            found.append(batch)
            if (covered := covered + size) >= steps:
                break
        return found[::-1]

    @property
    def due(self) -> bool:
        return self._seen >= self._due_at

    def add(self, batch: Batch, steps: int) -> None:
        self._kept.append((batch, steps))
        self.held += steps
        self.since_fit += steps
        self._seen += steps
        self._keep(self._memory)

    def start_from_last(self, steps: int) -> None:
        """As if the signal had begun so many steps ago, with a fit now due."""
        self._keep(steps)
        self._due_at = self._seen = self.held

    def fitted(self) -> None:
        self.since_fit, self._due_at = 0, self._seen + self._rest(self._seen)

    def _keep(self, steps: int) -> None:
        while self.held - self._kept[0][1] >= steps:
            self.held -= self._kept.popleft()[1]
