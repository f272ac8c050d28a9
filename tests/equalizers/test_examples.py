"""Each example, and the windows with their sliders."""

import numpy as np
import pytest
from support import drive_qt_example, run_example


@pytest.mark.parametrize("name", ["ofdm_receivers_qt", "ofdm_equalizer_qt"])
def test_more_ofdm_packets_arrive(name, tmp_path):
    script = """
def share_of_the_next_packets():
    def counts():
        return [block.nitems_read(0) for block in (top.channel, top.stock_rate, top.kalman_rate)]
    start = counts()
    wait_until(lambda: counts()[0] > start[0] + 5e5)
    sent, *delivered = (end - begin for begin, end in zip(start, counts()))
    return [count / 300 / (sent / 2320) for count in delivered]
top.throttle.set_sample_rate(2e6)  # a packet has 300 bytes and 2320 samples
wait_until(lambda: top.kalman_rate.nitems_read(0))
result = share_of_the_next_packets()
top.set_doppler_hz(100)
share_of_the_next_packets()  # the buffers still hold some from before
result += share_of_the_next_packets()
"""
    stock, kalman, fast_stock, fast_kalman = drive_qt_example(name, tmp_path, script)
    print(stock, kalman, fast_stock, fast_kalman)
    assert kalman > 1.5 * stock > 0 and fast_stock < stock / 5 and fast_kalman > 0.6 * kalman


def test_fewer_single_carrier_bits_are_wrong(tmp_path):
    script = """
top.throttle.set_sample_rate(1e6)
wait_until(lambda: top.stock_errors.result()["bits"] > 5e5 < top.kalman_errors.result()["bits"])
result = [top.stock_errors.result()["ber"], top.kalman_errors.result()["ber"]]
top.set_doppler_hz(300)
top.set_snr_db(12)
wait_until(lambda: top.kalman_errors.result()["ber"] > 2e-3)
"""
    stock, kalman = drive_qt_example("single_carrier_qt", tmp_path, script)
    print(stock, kalman)
    assert kalman < min(stock / 5, 1e-3)


def test_the_qpsk_link_holds_where_the_stock_chain_does_not(tmp_path):
    script = """
top.throttle.set_sample_rate(4e6)
wait_until(lambda: top.kalman_errors.result()["bits"] > 1e6 and top.receiver.status["locked"])
result = [top.stock_errors.result()["ber"], top.kalman_errors.result()["ber"]]
result.append(top.receiver.status["offset"] * top.baud / top.offset_hz)
"""
    stock, kalman, offset = drive_qt_example("qpsk_link_qt", tmp_path, script)
    print(stock, kalman)
    assert kalman < min(stock / 20, 2e-3) and offset == pytest.approx(1, abs=0.05)


def test_coded_packets_arrive(tmp_path):
    script = """
def sent():
    return top.header_bytes.nitems_written(0) // 36  # a header has 36 bytes
def is_idle():
    before = sent(), top.receiver.nitems_read(0), top.kalman_rate.nitems_read(0)
    time.sleep(0.5)
    return before == (sent(), top.receiver.nitems_read(0), top.kalman_rate.nitems_read(0))
top.clock.set_period(8)
wait_until(lambda: sent() >= 210)
top.clock.set_period(2000)
wait_until(is_idle)  # on a busy machine the receivers fall behind the clock
result = [rate.nitems_read(0) / 100 / sent() for rate in (top.stock_rate, top.kalman_rate)]
"""
    stock, kalman = drive_qt_example("packet_link_qt", tmp_path, script)
    print(stock, kalman)
    assert kalman > 0.9 and 0 < stock < 0.5


def test_the_tracked_channel_is_closer(tmp_path):
    script = """
def errors_db():
    start = top.kalman_error.nitems_read(0)
    wait_until(lambda: top.kalman_error.nitems_read(0) > start + 40_000)
    return [top.stock_error.level(), top.kalman_error.level()]
top.throttle.set_sample_rate(1e5)
wait_until(lambda: top.kalman_error.level())
result = errors_db()
top.set_doppler_hz(200)
result += errors_db()
"""
    stock, kalman, fast_stock, fast_kalman = drive_qt_example(
        "channel_tracker_qt", tmp_path, script
    )
    print(stock, kalman, fast_stock, fast_kalman)
    assert kalman < stock - 5 and kalman + 4 < fast_kalman < fast_stock - 8


def test_the_pilot_equalizer_follows_the_sliders(tmp_path):
    script = """
def findings():
    start = top.equalizer.status["frames"]
    wait_until(lambda: top.equalizer.status["frames"] > start + 12)
    status = top.equalizer.status
    return [status["snr_db"], status["doppler"] * top.samp_rate / (top.fft_len + top.cp_len)]
top.throttle.set_sample_rate(5e6)
result = findings()
top.set_doppler_hz(250)
top.set_snr_db(15)
findings()
result += findings()
"""
    snr_db, doppler_hz, lower_db, faster_hz = drive_qt_example("ofdm_pilots_qt", tmp_path, script)
    assert [snr_db, lower_db] == pytest.approx([30, 15], abs=3)
    assert [doppler_hz, faster_hz] == pytest.approx([100, 250], rel=0.3)


def test_a_file_gets_through_fading_intact(tmp_path):
    data = np.random.default_rng(0).bytes(100_000) + bytes(23_456)
    (tmp_path / "sent").write_bytes(data)
    printed = run_example("ofdm_file_link", tmp_path, "--source", "sent", "--copy", "arrived")
    assert (tmp_path / "arrived").read_bytes() == data and "31 of 31 packets" in printed
