"""`kalman` in segments, on threads."""

import functools
import threading

import numpy as np
import pytest
from doubly_support import FRAMES, error_db, signal
from gnuradio import gr
from gnuradio.kalmanchan import _native, doubly, sim
from gnuradio.kalmanchan.blocks.arrays import ChunkSource, array_sink
from gnuradio.kalmanchan.blocks.python_block import vector
from gnuradio.kalmanchan.blocks.threads import thread_count
from gnuradio.kalmanchan.doubly.parts import starter
from gnuradio.kalmanchan.doubly.stream import batch_frames
from gnuradio.kalmanchan.sim.schedule import Execution
from gnuradio.kalmanchan.sim.workers import ThisProcess
from support import TIMEOUT_S, run, through

SEGMENT = 4  # batches
SMALL = {
    "tmp": doubly.tmp_frame(40, 4),
    "fmp": doubly.fmp_frame(32, 3, 4, 8, coding="convolutional"),
    "windows": doubly.tmp_frame(320, 3),
}


def decisions(frame, received, threads=1, shown=lambda most: most, learner=None):
    """Bits, symbols, variances and taps. `shown` picks the number of frames ahead."""
    tracker, batch = _native.doubly.tracker(frame, starter(learner), threads), batch_frames(frame)
    parts = []
    for at in range(0, len(received), batch):
        frames = received[at : at + batch + shown(tracker.frames_ahead())]
        parts.append(tracker.receive(frames, max(len(frames) - batch, 0)))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


@functools.cache
def eventful(link):
    """A steady start, a jump in Doppler, spoilt samples, a jump in level, a short last batch."""
    frame, batch = SMALL[link], batch_frames(SMALL[link])
    first, second = (
        signal(frame, doppler, 22, batches * batch, seed).received
        for doppler, batches, seed in ((0.003, 18, 0), (0.006, 27, 3))
    )
    second[9 * batch + 2 : 10 * batch + 1] = np.nan
    second[14 * batch :] *= 100
    received = np.r_[first, second[:-3]]
    return received, decisions(frame, received)


@pytest.mark.parametrize("threads", [2, 3, 8])
@pytest.mark.parametrize("link", SMALL)
def test_the_output_is_the_same_on_any_number_of_threads_with_any_queue(link, threads):
    (received, alone), random = eventful(link), np.random.default_rng(threads)
    together = decisions(SMALL[link], received, threads, lambda most: random.integers(2 * most))
    np.testing.assert_equal(together, alone)


@pytest.mark.parametrize(("threads", "settings"), [(1, {}), (0, {"max_items": 777}), (8, {})])
def test_the_block_gives_that_output_too(threads, settings):
    (received, alone), frame = eventful("tmp"), SMALL["tmp"]
    items = np.uint8, np.complex64, np.float32, vector(np.complex64, frame.channel_len)
    block = doubly.iterative_receiver(frame, threads=threads)
    sinks = through(block, [received.ravel()], items, **settings)
    np.testing.assert_equal([s.data().ravel() for s in sinks], [part.ravel() for part in alone])


@pytest.mark.parametrize(
    ("threads", "restart", "stale"), [(2, False, True), (2, True, False), (1, False, False)]
)
def test_threads_decide_the_frames_ahead_and_a_restart_forgets_those(threads, restart, stale):
    """It is shown one signal ahead, and then given another."""
    frame, batch = SMALL["tmp"], batch_frames(SMALL["tmp"])
    shown, given = (signal(frame, 0.003, 30, 12 * batch, seed) for seed in (0, 3))
    tracker = _native.doubly.tracker(frame, starter(doubly.given_statistics(1, 0.003, 30)), threads)
    for at in range(0, 10 * batch, batch):
        received = shown.received[at:] if at < 9 * batch else given.received[at : at + batch]
        if restart and at == 9 * batch:
            tracker.restart()
        bits = tracker.receive(received, len(received) - batch)[0]
    assert np.mean(bits != (shown if stale else given).bits[9 * batch : 10 * batch]) < 0.01


@pytest.mark.parametrize("doppler", [1e-4, 0.01])
@pytest.mark.parametrize("link", FRAMES)
def test_the_channel_is_known_as_well_after_a_cut_as_before_it(link, doppler):
    frame, segments = FRAMES[link](), 12
    length = SEGMENT * batch_frames(frame)
    given = signal(frame, doppler, 20, segments * length)
    learner = doubly.given_statistics(1, doppler, 20)
    taps = decisions(frame, given.received, learner=learner)[3]
    errors = np.array([error_db(*pair) for pair in zip(taps, given.taps, strict=True)])
    errors = errors.reshape(segments, length)[1:]
    for after_cut in (slice(0, 2), slice(2, 8)):
        assert np.median(errors[:, after_cut]) < np.median(errors[:, length // 2 :]) + 0.7


def test_no_output_of_a_live_stream_waits_for_samples_ahead():
    frame, all_came, waits = SMALL["tmp"], threading.Event(), []
    given = signal(frame, 0.003, 30, 11 * batch_frames(frame))

    class radio(ChunkSource):
        def chunks(self):
            yield given.received.ravel()
            waits.append(all_came.wait(TIMEOUT_S / 4))

    class listener(array_sink):
        def take(self, items):
            super().take(items)
            if len(self.data()) == given.bits.size:
                all_came.set()

    top = gr.top_block()
    receiver = doubly.aligned_receiver(frame, threads=4)
    top.connect(radio("radio", np.complex64), receiver, listener(np.uint8))
    run(top)
    assert waits == [True]


def test_a_sweep_has_a_core_for_each_job_and_the_same_numbers(monkeypatch):
    used = []

    def noted(*arguments):
        used.append(thread_count(*arguments))
        return used[-1]

    def ber(jobs):
        settings = {"snr_db": 12, "duration_s": 0.04, "frame_len": 40, "channel_len": 4}
        (point,) = sim.sweep("tmp", "kalman", runs=2, jobs=jobs, **settings).points
        return point["ber"], point["nmse_db"]

    monkeypatch.setattr(doubly.parts, "thread_count", noted)
    monkeypatch.setattr(Execution, "workers", lambda execution: ThisProcess())
    assert ber(1) == ber(2) == ber(7)
    assert used == [1, 1, 1, 1, 3, 3]
    assert Execution(jobs=8, scheduler="a cluster").threads_each(runs=1) == 1


@pytest.mark.parametrize("threads", [-1, 65, 1.5])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(ValueError, match="threads must be"):
        doubly.receiver(SMALL["tmp"], 2e6, threads=threads)
