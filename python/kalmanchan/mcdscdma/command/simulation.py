"""What `kalmanchan sim mcdscdma` runs: every chip of every user, with ideal timing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ... import _native, checks
from ...blocks.error_rate import error_rate_sink
from ...blocks.flowgraph import run
from ...blocks.python_block import vector
from ...catalog.records import Result, Trial
from ...channel.profiles import resolve_profile
from ..aligned_receiver import stages
from ..channel import carrier_fading
from ..decorrelator import decorrelator
from ..frame import Frame
from ..spreader import spreader
from ..stream import SymbolBlock
from ..tracker import tracker
from .options import user_powers_db

WARM_UP = 2000  # symbols that are not scored


class _sign_matcher(SymbolBlock):
    """Decisions cannot tell h from -h, so each estimate is scored with the better sign."""

    def __init__(self, carriers: int) -> None:
        gains = vector(np.complex64, carriers)
        super().__init__("mcdscdma_sign_matcher", [gains, gains], [gains])
        self.ignore_delay()

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        estimate, truth = inputs
        agreement = np.einsum("ij,ij->i", estimate.view(np.float32), truth.view(np.float32))
        self.emit(estimate * np.copysign(np.float32(1), agreement)[:, None])
        return len(estimate)


def simulate(trial: Trial) -> dict[str, Result]:
    def options(*names: str) -> dict[str, Any]:
        return {name: trial.options[name] for name in names}

    users, carriers, symbol_rate, genie = options(
        "users", "carriers", "symbol_rate", "genie"
    ).values()
    framing, coding = options("training_symbols", "frame_symbols"), options("code_len")
    tracking = options("order", "lag", "known_model", "step", "symbol_rate", "genie") | framing
    symbol_rate = checks.number("symbol_rate", symbol_rate, 1e-3, 1e9)
    if len(resolve_profile(trial.profile, symbol_rate).delays_s) > 1:
        raise ValueError("each carrier of mcdscdma fades flat, so the profile must be flat")
    scored = round(
        checks.number("the duration", trial.duration_s, 1 / symbol_rate, 1e7) * symbol_rate
    )
    skipped = Frame(**framing).bits_before(WARM_UP)

    top = gr.top_block()
    sender = spreader(users, powers_db=user_powers_db(trial.options), **coding, **framing)
    sender.ignore_delay()
    channel = carrier_fading(
        carriers,
        trial.doppler_hz,
        trial.seed,
        noise_db=-trial.snr_db,
        **options("fading", "symbol_rate", "code_len"),
    )
    truth = channel, carriers
    top.connect(_native.prbs_source(), blocks.head(gr.sizeof_char, skipped + scored), sender)
    for carrier in range(carriers):
        top.connect(sender, (channel, carrier))
    if genie:
        sent = blocks.vector_map(gr.sizeof_float, [users], [[[0, 0]]])
        top.connect((sender, 1), sent)

    despreaders, trackers, sinks = {}, {}, {}
    for name in trial.receivers:
        decorrelate, method = stages(name)
        if decorrelate not in despreaders:
            despreaders[decorrelate] = decorrelator(
                users, carriers, decorrelate=decorrelate, **coding, **framing
            )
            despreaders[decorrelate].ignore_delay()
            for carrier in range(carriers):
                top.connect((channel, carrier), (despreaders[decorrelate], carrier))
        despread, given = despreaders[decorrelate], method == "perfect"
        noise_var = 10 ** (-trial.snr_db / 10) * despread.noise_gains[0]
        trackers[name] = block = tracker(
            carriers, method, noise_var=noise_var, doppler_hz=trial.doppler_hz, **tracking
        )
        for port, stream in enumerate([despread, *[truth] * given, *([sent] if genie else [])]):
            top.connect(stream, (block, port))
        sinks[name] = sink = error_rate_sink(
            max_offset=0,
            channel_len=0 if given else carriers,
            skip_bits=skipped,
            skip_channel_items=WARM_UP,
        )
        top.connect(block, sink)
        if not given:
            matcher = _sign_matcher(carriers)
            top.connect((block, 1), blocks.null_sink(gr.sizeof_float))
            top.connect((block, 2), matcher, (sink, 1))
            top.connect(truth, (matcher, 1))
            top.connect(truth, (sink, 2))
    run(top)
    return {name: sink.result() | _learnt(trackers[name].status) for name, sink in sinks.items()}


def _learnt(status: dict[str, Any]) -> Result:
    """With the first carrier's parameters in place of the array."""
    learnt = dict(status)
    if "parameters" in learnt:
        *a, drive_variance = learnt.pop("parameters")[0].tolist()
        learnt |= {
            "a_real": [value.real for value in a],
            "a_imag": [value.imag for value in a],
            "drive_variance": drive_variance.real,
        }
    return {"learnt": learnt} if learnt else {}
