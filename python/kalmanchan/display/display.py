"""The block behind the status widget. It runs without Qt until it is asked for that widget."""

import time
from typing import Any

import pmt
from gnuradio import gr

from .. import _native, checks
from ..blocks.flowgraph import signature
from ..blocks.messages import from_dictionary
from ..blocks.python_block import STATUS_PORT
from ..blocks.reports import CHANNEL_PORT
from .listener import Listener
from .readings import Reader, Readings

ERRORS_PORT = "errors"


class _LastReport(Listener):
    """Other threads read `latest`. It is replaced whole, and a PMT never changes, so they need no
    lock; and reports that are never shown are never unpacked."""

    def __init__(self) -> None:
        super().__init__("status_display_port")
        self.latest: tuple[Any, float | None] = pmt.make_dict(), None

    def _hear(self, report: Any) -> None:
        self.latest = report, time.monotonic()


class status_display(gr.hier_block2):
    """Shows a receiver's lock, SNR, Doppler, delay profile, Doppler spectrum and error rate.

    Message inputs, all optional and each for one sender: "status" and "channel" for the receiver's
    ports of those names, and "errors" for the "stats" of an `error_rate_sink` or DVB-T's "packets".

    symbol_rate_hz: if above 0, what a block reports by the symbol or vector is shown in hertz and
        seconds.
    """

    def __init__(self, title: str = "", *, symbol_rate_hz: float = 0.0) -> None:
        self._title = str(title)
        self._reader = Reader(checks.number("symbol_rate_hz", symbol_rate_hz, 0, 1e12))
        super().__init__("status_display", signature(), signature())
        # A block ends with the first of its senders, so each sender has its own.
        self._ports = {port: _LastReport() for port in (STATUS_PORT, CHANNEL_PORT, ERRORS_PORT)}
        for port, listener in self._ports.items():
            self.message_port_register_hier_in(port)
            _native.connect_from_own_port(self._impl, port, listener.to_basic_block(), STATUS_PORT)
        self._widget: Any = None

    def _readings(self) -> Readings:
        latest = {port: listener.latest for port, listener in self._ports.items()}
        figures = {
            k: v for report, _ in latest.values() for k, v in from_dictionary(report).items()
        }
        heard = max(filter(None, (latest[STATUS_PORT][1], latest[CHANNEL_PORT][1])), default=None)
        return self._reader.read(figures, heard, time.monotonic())

    def widget(self) -> Any:
        """The QWidget. Call it in Qt's main thread, once there is a QApplication."""
        if self._widget is None:
            try:
                from .panel import StatusPanel
            except ImportError as error:
                raise ValueError(
                    f"the status display needs PyQt5, as gr-qtgui does: {error}"
                ) from None
            self._widget = StatusPanel(self._title, self._readings)
        return self._widget
