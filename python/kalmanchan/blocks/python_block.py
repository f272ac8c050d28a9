"""The base of every Python block here: it outlives its creator and ends cleanly on an error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from . import lifetime
from .messages import to_pmt
from .status import Spectrum, Status, with_lines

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
        self._latest_status = Status()
        self._spectra: dict[str, Spectrum] = {}
        self.set_tag_propagation_policy(gr.TPP_DONT)
        if reports:
            self.message_port_register_out(pmt.intern(STATUS_PORT))
        lifetime.release_unused()

    def to_basic_block(self) -> Any:
        lifetime.hold(self)
        return self.gateway.to_basic_block()

    @property
    def status(self) -> dict[str, Any]:
        """Its last report."""
        return self._latest_status

    @status.setter
    def status(self, figures: dict[str, Any]) -> None:
        self._latest_status = Status(figures)

    def report(self, findings: Any, **spectra: Spectrum) -> None:
        """Publishes a dataclass on the status port, and keeps it in `self.status`. The message also
        has `spectra`. Fields that are None, and spectra that are empty, are left out."""
        self.status, self._spectra = Status.of(findings), with_lines(spectra)
        port = pmt.intern(STATUS_PORT)
        if not pmt.is_null(self.message_subscribers(port)):
            self.message_port_pub(port, to_pmt(self.status | self._spectra))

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
