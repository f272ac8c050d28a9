"""The base of every Python block here: it outlives its creator and ends cleanly on an error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from . import lifetime
from .messages import to_pmt

WORK_DONE = -1
WORK_CALLED_PRODUCE = -2
STATUS_PORT = "status"


def vector(dtype: Any, length: int) -> Any:
    """The item type of a stream of vectors."""
    return np.dtype((dtype, (length,)))


class PythonBlock(gr.basic_block):
    """Subclasses write `step` in place of `general_work`."""

    def __init__(
        self, name: str, in_sig: Sequence[Any], out_sig: Any, reports: bool = False
    ) -> None:
        super().__init__(name, in_sig, out_sig)
        self.error: Exception | None = None
        self.status: dict[str, Any] = {}
        self.set_tag_propagation_policy(gr.TPP_DONT)
        if reports:
            self.message_port_register_out(pmt.intern(STATUS_PORT))
        lifetime.release_unused()

    def to_basic_block(self) -> Any:
        lifetime.hold(self)
        return self.gateway.to_basic_block()

    def report(self, findings: Any) -> None:
        """Publishes a dataclass on the status port, and keeps it in `self.status`. Fields that
        are None are left out."""
        self.status = {key: value for key, value in vars(findings).items() if value is not None}
        port = pmt.intern(STATUS_PORT)
        if not pmt.is_null(self.message_subscribers(port)):
            self.message_port_pub(port, to_pmt(self.status))

    def start(self) -> bool:
        lifetime.started(self)
        return bool(_native.keep_buffer_sizes(self.gateway))

    def stop(self) -> bool:
        lifetime.stopped(self)
        return True

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        raise NotImplementedError

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        try:
            return self.step(inputs, outputs)
        except Exception as error:  # uncaught, it would leave the flowgraph hanging
            self.error = error
            self.logger.error(f"{type(error).__name__}: {error}")
            return WORK_DONE
