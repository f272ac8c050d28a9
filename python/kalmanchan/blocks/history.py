"""Recent samples of a stream, for blocks that may have to go back."""

import numpy as np


class History:
    """`samples[0]` is sample number `origin` of the stream, and `end` is one past the last.

    A BatchBlock calls `extend` with its input and returns `settle()`. Samples are copied only
    while more is kept than one input holds; otherwise they wait in the scheduler's buffer.
    """

    def __init__(self) -> None:
        self.samples = np.empty(0, np.complex64)
        self.origin = 0
        self._store = np.empty(0, np.complex64)
        self._stored = 0  # `samples` ends here in the store; 0 if it is a view of the input
        self._newest = 0

    @property
    def end(self) -> int:
        return self.origin + len(self.samples)

    def extend(self, new: np.ndarray) -> None:
        self._newest = len(new)
        if len(self.samples):
            self._keep(new)
        else:
            self.samples, self._stored = new, 0

    def drop_before(self, sample: int) -> None:
        count = min(max(sample, self.origin), self.end) - self.origin
        self.samples = self.samples[count:]
        self.origin += count

    def settle(self) -> int:
        """How many of the newest samples need not come again."""
        finished_with = self._newest - len(self.samples)
        if finished_with > 0:
            self.samples = self.samples[:0]
            return finished_with
        self._keep(self.samples[:0])
        return self._newest

    def _keep(self, new: np.ndarray) -> None:
        kept = len(self.samples)
        if not self._stored or self._stored + len(new) > len(self._store):
            if 2 * (kept + len(new)) > len(self._store):
                self._store = np.empty(4 * (kept + len(new)), np.complex64)
            self._store[:kept], self._stored = self.samples, kept
        self._store[self._stored : self._stored + len(new)] = new
        self._stored += len(new)
        self.samples = self._store[self._stored - kept - len(new) : self._stored]
