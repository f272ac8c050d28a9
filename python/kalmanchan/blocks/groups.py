"""Python blocks that turn whole groups of items, such as symbols or frames, into other groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .batch import BatchBlock


class GroupBlock(BatchBlock):
    """Turns each group of `inputs_per_group` items into `outputs_per_group`, which is one number or
    one for each output. It takes `groups` at a time, and counts them from the first item.

    A tag goes to output 0: to the same item if that has the inputs' rate, or else to the group's
    first. The last group of a stream is filled with zeros if `pad`, and is otherwise dropped. An
    output at the inputs' rate still ends with them.
    """

    def __init__(
        self,
        name: str,
        in_sig: Sequence[Any],
        out_sig: Sequence[Any],
        inputs_per_group: int,
        outputs_per_group: int | Sequence[int],
        groups: int,
        pad: bool = False,
        **settings: Any,
    ) -> None:
        self._group_size, self._pad = inputs_per_group, pad
        self._output_sizes = np.broadcast_to(outputs_per_group, len(out_sig)).tolist()
        most = groups * max(self._output_sizes)
        super().__init__(name, in_sig, out_sig, groups * inputs_per_group, most, **settings)

    def begin_stream(self) -> None:
        self.groups_done = 0

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        """Is given whole groups."""
        raise NotImplementedError

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        given, size = len(inputs[0]), self._group_size
        if self._pad and (missing := -given % size):
            inputs = [np.pad(x, [(0, missing)] + [(0, 0)] * (x.ndim - 1)) for x in inputs]
        groups = len(inputs[0]) // size
        if not groups:
            return 0
        used, made = min(given, groups * size), self._output_sizes[0]
        self.pass_tags(used, lambda index: index if made == size else index // size * made)
        outputs = self.convert(*(items[: groups * size] for items in inputs))
        self.emit(
            *(
                x[:used] if n == size else x
                for x, n in zip(outputs, self._output_sizes, strict=True)
            )
        )
        self.groups_done += groups
        return used
