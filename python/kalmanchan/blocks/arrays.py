"""NumPy arrays into and out of a flowgraph, without the lists that the stock blocks go through."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from .messages import to_pmt
from .python_block import WORK_DONE, PythonBlock

_BUFFER_BYTES = 1 << 20


class ChunkSource(PythonBlock):
    """Streams the arrays that `chunks()` yields."""

    def __init__(self, name: str, item: Any) -> None:
        super().__init__(name, [], [item])
        self.set_min_output_buffer(0, _BUFFER_BYTES // np.dtype(item).itemsize)
        self._chunks = iter(self.chunks())
        self._left: np.ndarray | None = np.empty(0)

    def chunks(self) -> Iterable[np.ndarray]:
        raise NotImplementedError

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        while self._left is not None and not len(self._left):
            self._left = next(self._chunks, None)
        if self._left is None:
            return WORK_DONE
        count = min(len(self._left), len(outputs[0]))
        outputs[0][:count], self._left = self._left[:count], self._left[count:]
        return count


class array_source(ChunkSource):
    """Each row is an item. `tags` go on the first one."""

    def __init__(
        self, items: np.ndarray, tags: Mapping[str, Any] | None = None, laps: int = 1
    ) -> None:
        self._items, self._tags, self._laps = items, tags or {}, laps
        super().__init__("array_source", np.dtype((items.dtype, items.shape[1:])))

    def chunks(self) -> Iterable[np.ndarray]:
        for key, value in self._tags.items():
            self.add_item_tag(0, 0, pmt.intern(key), to_pmt(value))
        yield from [self._items] * self._laps


class ChunkSink(PythonBlock):
    """Hands whatever arrives to `take()`."""

    def __init__(self, name: str, item: Any) -> None:
        super().__init__(name, [item], [])

    def take(self, items: np.ndarray) -> None:
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1]

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        self.take(inputs[0])
        self.consume_each(len(inputs[0]))
        return 0


class array_sink(ChunkSink):
    def __init__(self, item: Any) -> None:
        super().__init__("array_sink", item)
        self._pieces = [np.empty(0, item)]
        self.tags: list[Any] = []

    def take(self, items: np.ndarray) -> None:
        self._pieces.append(items.copy())
        self.tags += self.get_tags_in_window(0, 0, len(items))

    def data(self) -> np.ndarray:
        return np.concatenate(self._pieces)
