"""The base of the blocks that take reports as messages."""

import atexit
from collections.abc import Sequence
from typing import Any

import pmt

from ..blocks import lifetime
from ..blocks.python_block import STATUS_PORT, PythonBlock


def _is_report(message: Any) -> bool:
    """`pmt.is_dict` takes some pairs for dictionaries, and looking into those throws."""
    try:
        return pmt.is_dict(message) and pmt.length(pmt.dict_keys(message)) > 0
    except (ValueError, RuntimeError):
        return False


class Listener(PythonBlock):
    """Hands each dictionary on its port "status" to `_hear`, in its own thread."""

    def __init__(self, name: str, out_sig: Any = ()) -> None:
        super().__init__(name, (), out_sig)
        self._port, self._warnings = pmt.intern(STATUS_PORT), set[str]()
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._handle)

    def _hear(self, report: Any) -> None:
        raise NotImplementedError

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.add(warning)
            self.logger.warn(warning)

    def _handle(self, message: Any) -> None:
        if _is_report(message):
            self._hear(message)
        else:
            self._warn_once("a message is no dictionary; connect a status, channel or stats port")

    def step(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        return 0


@atexit.register
def _end_listeners() -> None:
    """Runs before `lifetime` ends the streams, since these blocks may have none."""
    for block in lifetime.held():
        if isinstance(block, Listener):
            block.gateway._post(
                pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1))
            )
