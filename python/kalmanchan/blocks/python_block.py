"""The base of every Python block here: it outlives its creator and ends cleanly on an error."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pmt
from gnuradio import gr
from threadpoolctl import threadpool_limits

from .. import _native
from .messages import to_pmt

WORK_DONE = -1
WORK_CALLED_PRODUCE = -2
STATUS_PORT = "status"


def vector(dtype: Any, length: int) -> Any:
    """The item type of a stream of vectors."""
    return np.dtype((dtype, (length,)))


class PythonBlock(gr.basic_block):
    """Subclasses write `step` in place of `general_work`."""

    # GNU Radio holds no reference to a Python block, and crashes if one is collected while it runs.
    _connected: ClassVar[dict[int, "PythonBlock"]] = {}
    _registry_lock: ClassVar = threading.RLock()
    _blas_is_limited: ClassVar = False

    def __init__(
        self, name: str, in_sig: Sequence[Any], out_sig: Any, reports: bool = False
    ) -> None:
        super().__init__(name, in_sig, out_sig)
        self.error: Exception | None = None
        self.status: dict[str, Any] = {}
        self.set_tag_propagation_policy(gr.TPP_DONT)
        if reports:
            self.message_port_register_out(pmt.intern(STATUS_PORT))
        with self._registry_lock:
            for key, block in list(self._connected.items()):
                if not _native.is_in_a_flowgraph(block.gateway):
                    del self._connected[key]
            if not PythonBlock._blas_is_limited:
                # Each block has its own thread and small matrices; BLAS threads only spin.
                threadpool_limits(1, user_api="blas")
                PythonBlock._blas_is_limited = True

    def to_basic_block(self) -> Any:
        with self._registry_lock:
            self._connected[id(self)] = self
        return self.gateway.to_basic_block()

    @classmethod
    def take_error(cls) -> Exception | None:
        """The error that ended a block, if any; each is given out once."""
        with cls._registry_lock:
            failed = [block for block in cls._connected.values() if block.error]
            error = failed[0].error if failed else None
            for block in failed:
                block.error = None
        return error

    def report(self, status: Mapping[str, Any]) -> None:
        """Publishes on the status port, and keeps the latest in `self.status`."""
        self.status = dict(status)
        port = pmt.intern(STATUS_PORT)
        if not pmt.is_null(self.message_subscribers(port)):
            self.message_port_pub(port, to_pmt(status))

    def start(self) -> bool:
        return bool(_native.keep_buffer_sizes(self.gateway))

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        raise NotImplementedError

    def general_work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        try:
            return self.step(inputs, outputs)
        except Exception as error:  # uncaught, it would leave the flowgraph hanging
            self.error = error
            self.logger.error(f"{type(error).__name__}: {error}")
            return WORK_DONE
