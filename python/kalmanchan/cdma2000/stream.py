"""The base of the link's Python blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..blocks.batch import BatchBlock


class GroupBlock(BatchBlock):
    """Turns each group of `inputs_per_group` items into `outputs_per_group`. A tag goes to the
    first output of its item's group. The last group of a stream is filled with zeros if `pad`, and
    is otherwise dropped."""

    def __init__(
        self,
        name: str,
        in_sig: Sequence[Any],
        out_sig: Sequence[Any],
        inputs_per_group: int,
        outputs_per_group: int,
        groups: int,
        pad: bool = False,
        **settings: Any,
    ) -> None:
        batch = groups * inputs_per_group
        super().__init__(name, in_sig, out_sig, batch, groups * outputs_per_group, **settings)
        self._sizes, self._pad = (inputs_per_group, outputs_per_group), pad

    def begin_stream(self) -> None:
        self.groups_done = 0

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        """Is given whole groups."""
        raise NotImplementedError

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        given, size = len(inputs[0]), self._sizes[0]
        if self._pad and given % size:
            inputs = [np.pad(items, (0, -given % size)) for items in inputs]
        groups = len(inputs[0]) // size
        if not groups:
            return 0
        used = min(given, groups * size)
        self.pass_tags(used, lambda index: index // size * self._sizes[1])
        self.emit(*self.convert(*(items[: groups * size] for items in inputs)))
        self.groups_done += groups
        return used
