"""The display's two plots, painted by hand since gr-qtgui's take only streams."""

import math

import numpy as np
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QSizePolicy, QWidget

from .readings import Curve, scale_for

_FLOOR_DB, _GRID_DB = -30, 10
_ACCENT = QColor(41, 121, 204)
_MARGIN = 0.12  # of the curve's span, on each side
_POINTS = 241
_BLUR = 0.015  # of the axis, at the least: fitted lines are sharper than the spectrum behind them


def faded(colour: QColor, opacity: float) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), round(opacity * colour.alpha()))


def _decibels(powers: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(powers / powers.max(), 1e-9))


def _ticks(low: float, high: float, most: int) -> np.ndarray:
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(n * decade for n in (1, 2, 5, 10) if (high - low) / (n * decade) <= most)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


class _Plot(QWidget):
    """Decibels under the strongest, against a curve's places."""

    def __init__(self) -> None:
        super().__init__()
        self._curve, self._is_current = Curve(""), False
        self._axis = 0.0, 0.0
        self._area = QRectF()
        line = self.fontMetrics().height()
        self.setMinimumSize(14 * line, 8 * line)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    def show_curve(self, curve: Curve, is_current: bool) -> None:
        if curve.lines or curve.band:
            low, high = self._span(curve)
            margin, (last_low, last_high) = _MARGIN * (high - low), self._axis
            # The axis stays while it suits, or it would tremble with each report.
            suits = last_low < low and high < last_high and last_high - last_low < 2 * (high - low)
            if not suits:
                self._axis = low - margin, high + margin
        self._curve, self._is_current = curve, is_current
        self.update()

    def _span(self, curve: Curve) -> tuple[float, float]:
        raise NotImplementedError

    def _draw(self, painter: QPainter, colour: QColor) -> None:
        raise NotImplementedError

    def _point(self, place: float, level_db: float) -> QPointF:
        (low, high), area = self._axis, self._area
        x = area.left() + area.width() * (place - low) / (high - low)
        return QPointF(x, area.top() + area.height() * min(level_db / _FLOOR_DB, 1))

    def paintEvent(self, event: QPaintEvent) -> None:
        curve, ink = self._curve, self.palette().windowText().color()
        line, whole = self.fontMetrics().height(), QRectF(self.rect())
        self._area = area = whole.adjusted(2.2 * line, 1.7 * line, -0.6 * line, -1.4 * line)
        with QPainter(self) as painter:
            painter.fillRect(area, self.palette().base())
            painter.setPen(ink)
            title = f"{curve.title} (dB)" if curve.lines else curve.title
            painter.drawText(QRectF(area.left(), 0, area.width(), line), Qt.AlignLeft, title)
            if curve.lines or curve.band:
                self._draw_axes(painter, ink)
                painter.setRenderHint(QPainter.Antialiasing)
                self._draw(painter, _ACCENT if self._is_current else faded(ink, 0.4))
                painter.setRenderHint(QPainter.Antialiasing, False)
            painter.setPen(faded(ink, 0.25))
            painter.setBrush(Qt.NoBrush)
            painter.drawRect(area)
            painter.setPen(faded(ink, 0.7))
            painter.drawText(area, Qt.AlignCenter, curve.note)

    def _draw_axes(self, painter: QPainter, ink: QColor) -> None:
        area, line, (low, high) = self._area, self.fontMetrics().height(), self._axis
        scale, unit = scale_for(max(-low, high), self._curve.unit)
        grid, words = faded(ink, 0.1), faded(ink, 0.7)

        def rule(start: QPointF, end: QPointF, label: str, centre: QPointF) -> None:
            painter.setPen(grid)
            painter.drawLine(QLineF(start, end))
            painter.setPen(words)
            box = QRectF(0, 0, 6 * line, line)
            box.moveCenter(centre)
            painter.drawText(box, Qt.AlignCenter, label)

        for level in range(0, _FLOOR_DB - 1, -_GRID_DB) if self._curve.lines else ():
            left = self._point(low, level)
            rule(left, self._point(high, level), str(level), left - QPointF(line, 0))
        places = _ticks(low, high, max(int(area.width() / (3.2 * line)), 2))
        for place in places[places % 1 == 0] if unit == "modes" else places:
            foot = self._point(place, _FLOOR_DB)
            rule(
                self._point(place, 0), foot, f"{place / scale + 0:g}", foot + QPointF(0, 0.8 * line)
            )
        painter.drawText(QRectF(area.left(), 0, area.width(), line), Qt.AlignRight, unit)


class DelayPlot(_Plot):
    """A stem for each line."""

    @staticmethod
    def _stems(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
        assert curve.lines
        levels = _decibels(curve.lines.powers)
        return curve.lines.places[levels > _FLOOR_DB], levels[levels > _FLOOR_DB]

    def _span(self, curve: Curve) -> tuple[float, float]:
        places = self._stems(curve)[0]
        least = 1e-6 if curve.unit == "s" else 2.0  # for a single path
        return places[0], max(places[-1], places[0] + least)

    def _draw(self, painter: QPainter, colour: QColor) -> None:
        painter.setPen(QPen(colour, 1.6))
        painter.setBrush(colour)
        for place, level in zip(*self._stems(self._curve), strict=True):
            painter.drawLine(self._point(place, _FLOOR_DB), self._point(place, level))
            painter.drawEllipse(self._point(place, level), 2.2, 2.2)


class DopplerPlot(_Plot):
    """The lines blurred into a density, or a band where only the width is known."""

    def _span(self, curve: Curve) -> tuple[float, float]:
        places = (
            curve.lines.places[_decibels(curve.lines.powers) > _FLOOR_DB]
            if curve.lines
            else curve.band
        )
        assert places is not None
        least = 5.0 if curve.unit == "Hz" else 1e-6  # for a still channel
        reach = 1.2 * max(-places[0], places[-1], least)
        return -reach, reach

    def _draw(self, painter: QPainter, colour: QColor) -> None:
        if band := self._curve.band:
            corners = self._point(band[0], 0), self._point(band[1], _FLOOR_DB)
            painter.fillRect(QRectF(*corners), faded(colour, 0.22))
        if lines := self._curve.lines:
            low, high = self._axis
            # No narrower than the fit's grid, unless the lines are too few to show that.
            step = np.diff(lines.places).min(initial=np.inf)
            blur = np.clip(0.6 * step, _BLUR * (high - low), 3 * _BLUR * (high - low))
            places = np.linspace(low, high, _POINTS)
            density = np.exp(-(((places[:, None] - lines.places) / blur) ** 2) / 2) @ lines.powers
            outline = [*map(self._point, places, _decibels(density))]
            feet = self._point(high, _FLOOR_DB), self._point(low, _FLOOR_DB)
            painter.setPen(Qt.NoPen)
            painter.setBrush(faded(colour, 0.22))
            painter.drawPolygon(QPolygonF([*outline, *feet]))
            painter.setPen(QPen(colour, 1.6))
            painter.drawPolyline(QPolygonF(outline))
