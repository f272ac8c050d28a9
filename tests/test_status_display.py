"""The status display and `status_value`, from reports to what a user sees."""

import json
import math
import sys

import numpy as np
import pmt
import pytest
from equalizers_support import QPSK, Bursts
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.blocks.flowgraph import discard
from gnuradio.kalmanchan.blocks.messages import to_pmt
from gnuradio.kalmanchan.display.readings import UNKNOWN, Health, Reader, Reading
from hardening_case import assert_goes_on
from support import execute, gaussian, needs, prbs23, run

LINES = {"places": np.array([-1.0, 3.0]), "powers": np.array([0.5, 0.5])}


def read(figures, symbol_rate_hz=0):
    return Reader(symbol_rate_hz).read(figures, heard_s=0, now_s=1)


def reporting(top):
    """A tracker of a tone that turns by 0.02 cycles a step, 20 dB over the noise."""
    tracker = kalmanchan.adapt.adaptation(1)
    tone = np.exp(0.04j * np.pi * np.arange(1024)) + gaussian(0, 1024) / 10
    top.connect(array_source(tone.astype(np.complex64)), tracker)
    discard(top, tracker)
    return tracker


def test_the_display_hears_each_sender_to_its_end():
    top, display, errors = gr.top_block(), kalmanchan.status_display(), kalmanchan.error_rate_sink()
    assert display._readings().state.value == "Waiting"
    bursts = Bursts(count=10, gap=0)
    equalizer = kalmanchan.kalman_equalizer(8, 1, QPSK, bursts.training)
    top.connect(blocks.vector_source_c(bursts.samples, tags=bursts.tags()), equalizer)
    discard(top, equalizer)
    bits = prbs23(5000)
    bits[2000::300] ^= 1
    top.connect(array_source(bits), errors)
    top.msg_connect(equalizer, "status", display, "status")
    top.msg_connect(errors, "stats", display, "errors")
    run(top)
    shown = display._readings()
    assert shown.state.value == "Locked" and shown.delays.unit == "symbols"
    assert float(shown.figures["SNR"].value.removesuffix(" dB")) == pytest.approx(25, abs=3)
    counted = errors.result()["bits"]
    assert shown.figures["Error rate"] == Reading(f"{10 / counted:.1e}", f"of {counted} bits")


@pytest.mark.parametrize(
    ("figures", "health", "state"),
    [
        ({"locked": False, "tracking": True}, Health.BAD, "Searching"),
        ({"locked": True, "tracking": False}, Health.DOUBTFUL, "Locked"),
        ({"locked": True, "tracking": True}, Health.GOOD, "Locked"),
        ({"tracking": True}, Health.GOOD, "Tracking"),
        ({"tracking": False}, Health.BAD, "No channel"),
        ({"snr_db": 3.0}, Health.UNKNOWN, "Running"),
    ],
)
def test_the_state(figures, health, state):
    assert (read(figures).health, read(figures).state.value) == (health, state)


def test_old_news_does_not_pass_for_a_lock():
    assert Reader(0).read({"tracking": True}, 0, 10).state == Reading("Silent", "for 10 s")
    reader, between = Reader(0), {"locked": False, "frames": 7, "phase_walk_deg": 0}
    assert reader.read(between, 0, 1).state.value == "Bursts"
    assert reader.read(between, 9, 10).state.value == "Searching"


def test_figures_have_units():
    figures = {"doppler_hz": 1234.0, "delay_spread_s": 999.9e-9, "cfo_hz": -0.001}
    shown = read(figures | {"good_packets": 199, "bad_packets": 1}).figures
    assert [reading.value for reading in shown.values()] == [
        *(UNKNOWN, "1.23 kHz", "1 \N{MICRO SIGN}s", "0 Hz", "0.5 %")
    ]
    by_symbol = {"doppler": 0.002, "offset": -0.01, "delay_profile": LINES | {"unit": "symbols"}}
    assert read(by_symbol).figures["Doppler"] == Reading("0.002", "cycles/symbol")
    shown = read(by_symbol, symbol_rate_hz=1000)
    assert [reading.value for reading in shown.figures.values()][1:4] == ["2 Hz", "2 ms", "-10 Hz"]
    assert shown.shifts.lines is None and shown.shifts.band == (-2, 2)


@pytest.mark.parametrize("spoilt", ["text", math.nan, [1, 2], {"places": [1], "powers": [1, 2]}])
def test_what_is_missing_or_malformed_is_not_reported(spoilt):
    keys = ("snr_db", "doppler_hz", "delay_spread_s", "cfo_hz", "delay_profile", "doppler_spectrum")
    shown = read(dict.fromkeys(keys, spoilt))
    assert set(shown.figures.values()) == {Reading(UNKNOWN, "not reported")}
    assert shown.delays.note == shown.shifts.note == "not reported"


def test_one_value_comes_as_pairs_as_a_stream_and_from_a_call():
    top, value = gr.top_block(), kalmanchan.status_value("doppler_offset", scale=100)
    tracker, pairs, stream = reporting(top), blocks.message_debug(), blocks.vector_sink_f()
    top.msg_connect(tracker, "status", value, "status")
    top.msg_connect(value, "value", pairs, "store")
    top.connect(value, stream)
    assert math.isnan(value.value())
    run(top)
    sent = [pmt.to_python(pairs.get_message(n)) for n in range(pairs.num_messages())]
    assert len(sent) > 1 and sent[-1] == ("doppler_offset", value.value())
    assert value.value() == 100 * tracker.status("doppler_offset") == pytest.approx(2, rel=0.05)
    assert stream.data() == pytest.approx(np.repeat([number for _, number in sent], 16))


def test_values_go_on_past_other_messages_a_lock_and_a_restart():
    top, value, stream = gr.top_block(), kalmanchan.status_value("a"), blocks.vector_sink_f()
    others = [{"a": math.nan}, {"a": "text"}, {"a": np.ones(2)}, {"b": 1}, ("a", 1), 5, None]
    pdu = pmt.cons(to_pmt({"a": 1}), pmt.make_u8vector(2, 0))
    messages = [*map(to_pmt, others), pdu, pmt.cons(pmt.intern("a"), pmt.PMT_T), to_pmt({"a": 7})]
    for message in messages:
        top.msg_connect(blocks.message_strobe(message, 5), "strobe", value, "status")
    top.connect(value, stream)
    assert_goes_on(top, lambda: len(stream.data()), 48, lambda: (top.lock(), top.unlock()))
    assert set(stream.data()) == {7}


@pytest.mark.parametrize("wrong", [{"key": ""}, {"key": 3}, {"scale": math.nan}, {"integer": 2}])
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        kalmanchan.status_value(**wrong)


_IN_QT = """
import json, sys, time
import pmt
from gnuradio import blocks, gr, kalmanchan
display = kalmanchan.status_display("<b>mine</b>")
seen = {"headless": not any("Qt" in name for name in sys.modules)}
try:
    display.widget()
except ValueError as error:
    seen["refusal"] = str(error)

from PyQt5 import Qt, sip
from gnuradio import qtgui
from gnuradio.kalmanchan.blocks.messages import to_pmt
application, top, variable = Qt.QApplication([]), gr.top_block(), []
lines = kalmanchan.Spectrum.of([0, 1], [1, 1], "Hz")
report = {"snr_db": 23.0, "tracking": True, "delay_profile": lines, "doppler_spectrum": lines}
strobe = blocks.message_strobe(to_pmt(report), 10)
top.msg_connect(strobe, "strobe", display, "status")

def picked(key, sink, port, **settings):
    value = kalmanchan.status_value(key, **settings)
    top.msg_connect(strobe, "strobe", value, "status")
    top.msg_connect(value, "value", sink, port)
    return sink

def texts(widget, kind=Qt.QLabel):
    if not isinstance(widget, Qt.QWidget):
        widget = sip.wrapinstance(widget.qwidget(), Qt.QWidget)
    return [child.text().strip() for child in widget.findChildren(kind)]

box = picked("snr_db", qtgui.edit_box_msg(qtgui.DOUBLE, "", "", True, True, "snr_db", None), "val")
control = picked("snr_db", qtgui.MsgDigitalNumberControl("", 0, 100), "valuein")
gauge = picked("snr_db", qtgui.GrLevelGauge(), "value", integer=True)
led = picked("tracking", qtgui.GrLEDIndicator(), "state", integer=True)
keep = picked("snr_db", blocks.msg_pair_to_var(variable.append), "inpair")
number, once = qtgui.number_sink(4, 0, qtgui.NUM_GRAPH_NONE, 1, None), kalmanchan.status_value()
top.connect(once, number)
panel = display.widget()
top.start()
once._post(pmt.intern("status"), to_pmt(report))
wanted = {
    "box": lambda: "23" in texts(box, Qt.QLineEdit),
    "control": lambda: control.getFrequency() == 23,
    "gauge": lambda: gauge.numberControl.value() == 23,
    "led": lambda: led.numberControl.curState is True,
    "variable": lambda: variable[-1:] == [23],
    "number": lambda: any(text.startswith("23.0") for text in texts(number)),
    "panel": lambda: {"<b>mine</b>", "Tracking", "23.0 dB", "not reported"} <= {*texts(panel)},
}
deadline = time.monotonic() + 30
while not all(met() for met in wanted.values()) and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.02)
seen["unmet"] = [name for name, met in wanted.items() if not met()]
images = (plot.grab().toImage() for plot in (panel._delays, panel._shifts))
seen["blue"] = [
    sum(image.pixelColor(x, image.height() // 2).saturation() > 20 for x in range(image.width()))
    for image in images
]
top.stop()
top.wait()
top.disconnect_all()
del number, box  # the stock widgets crash if Python frees the QApplication first
print(json.dumps(seen))
"""


def test_in_qt_the_display_and_the_stock_widgets_show_a_report():
    needs("qtgui")
    done = execute(sys.executable, "-c", _IN_QT, QT_QPA_PLATFORM="offscreen")
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout.splitlines()[-1])
    assert seen["headless"] and "QApplication" in seen["refusal"]
    assert seen["unmet"] == [] and min(seen["blue"]) > 0
