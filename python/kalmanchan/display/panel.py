"""The status display's widget. All of it runs in Qt's thread, which asks for the readings."""

from collections.abc import Callable

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import (
    QApplication,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QVBoxLayout,
)

from .plots import DelayPlot, DopplerPlot
from .readings import UNKNOWN, Health, Reading, Readings

_REFRESH_MS = 200
_HEALTH_COLOURS = {
    Health.UNKNOWN: "#6f7780",
    Health.BAD: "#c0392b",
    Health.DOUBTFUL: "#a86a00",
    Health.GOOD: "#1e8449",
}


def _label(text: str, size: float, bold: bool = False) -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.PlainText)
    label.setText(text)
    font = label.font()
    if font.pointSizeF() > 0:  # a theme may give it in pixels
        font.setPointSizeF(size * font.pointSizeF())
    font.setBold(bold)
    label.setFont(font)
    return label


class _Tile(QFrame):
    """A name, a large value and a note."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._value, self._note = _label("", 1.3, bold=True), _label("", 0.85)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 5, 0, 5)
        column.setSpacing(0)
        for label in (_label(name, 0.85), self._value, self._note):
            column.addWidget(label)
            # Changing words must not move other widgets, and all must fit GRC's first window.
            label.setMinimumWidth(self._value.fontMetrics().horizontalAdvance("8" * 6))
            label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)

    def show_reading(self, reading: Reading, is_current: bool = True) -> None:
        self._value.setText(reading.value)
        self._note.setText(reading.note)
        self._value.setEnabled(is_current and reading.value != UNKNOWN)


class StatusPanel(QFrame):
    def __init__(self, title: str, read: Callable[[], Readings]) -> None:
        if not isinstance(QApplication.instance(), QApplication):  # Qt would abort
            raise ValueError("the status display needs a QApplication; in GRC, generate for QT GUI")
        super().__init__()
        self.setFrameShape(QFrame.StyledPanel)
        self._read = read
        self._health: Health | None = None
        self._state = _Tile(title or "Receiver")
        self._tiles = {name: _Tile(name) for name in read().figures}
        self._delays, self._shifts = DelayPlot(), DopplerPlot()

        tiles = QHBoxLayout()
        tiles.setSpacing(2)
        tiles.addWidget(self._state, 4)
        for tile in self._tiles.values():
            tiles.addWidget(tile, 3)
        grid = QGridLayout(self)
        grid.addLayout(tiles, 0, 0, 1, 2)
        grid.addWidget(self._delays, 1, 0)
        grid.addWidget(self._shifts, 1, 1)
        grid.setRowStretch(1, 1)

        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)
        self._refresh()

    def _refresh(self) -> None:
        readings = self._read()
        if readings.health != self._health:
            self._health = readings.health
            self._state.setStyleSheet(
                f"QFrame {{ background: {_HEALTH_COLOURS[readings.health]}; border-radius: 5px }}"
                "QLabel { color: white }"
            )
        self._state.show_reading(readings.state)
        # Without a channel, the figures are the last that the receiver had.
        is_current = readings.health not in (Health.BAD, Health.DOUBTFUL)
        for name, reading in readings.figures.items():
            self._tiles[name].show_reading(reading, is_current)
        self._delays.show_curve(readings.delays, is_current)
        self._shifts.show_curve(readings.shifts, is_current)
