"""The types of the bindings. A class in lower case with only static members is a submodule."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from gnuradio import digital, gr
from numpy.typing import ArrayLike

from .adapt.ar import ArModel, FadingModel
from .doubly.baselines.wiener import Recursion
from .doubly.frames import Frame
from .doubly.learning.model import BasisModel
from .doubly.learning.records import DoublyModel
from .equalizers.single_carrier_settings import Options
from .lte.cell import Cell
from .lte.learning.learner import SubspaceModel
from .lte.search.schedule import CellSearch
from .sync.framing import Framing

_Array: TypeAlias = np.ndarray
_Two: TypeAlias = tuple[_Array, _Array]
_Three: TypeAlias = tuple[_Array, _Array, _Array]
_Four: TypeAlias = tuple[_Array, _Array, _Array, _Array]
_Pmt: TypeAlias = Any

version: str
pybind11_abi: str

def simd_targets() -> list[str]: ...
def simd_target() -> str: ...
def set_simd_target(name: str) -> None: ...

# GNU Radio's runtime

def items_until_end(block: gr.block, port: int) -> int | None: ...
def keep_buffer_sizes(block: gr.block) -> bool: ...
def end_streams(block: gr.block) -> None: ...
def is_in_a_flowgraph(block: gr.block) -> bool: ...
def connect_to_own_port(outer: Any, outer_port: str, inner: Any, inner_port: str, /) -> None: ...
def connect_from_own_port(outer: Any, outer_port: str, inner: Any, inner_port: str, /) -> None: ...
def raise_failure() -> None: ...

# The channel

delay_filter_half_length: int

def profile_names() -> list[str]: ...
def named_profile(
    name: str, samp_rate: float, /
) -> tuple[list[float], list[float], bool, bool]: ...
def check_spectrum(text: str, /) -> None: ...
def delay_filter(delay: float, /) -> _Array: ...

class FadingConditions:
    def __init__(
        self, spectrum: str, sight_period_s: float, linewidth_hz: float, speed_up: float, /
    ) -> None: ...

class FlatGains:
    block: ClassVar[int]
    def __init__(
        self,
        samp_rate: float,
        antennas: int,
        rice_factor: float,
        seed: int,
        conditions: FadingConditions,
        profile: str,
        replay: object,
        /,
    ) -> None: ...
    def set_doppler(self, doppler: float, /) -> None: ...
    def next_blocks(self, blocks: int, /) -> _Array: ...

class tapped_delay_line(gr.block):
    def __init__(
        self,
        samp_rate: float,
        path_filters: Sequence[ArrayLike],
        path_powers: ArrayLike,
        delay: int,
        seed: int,
        tx_antennas: int,
        rx_antennas: int,
        rice_factor: float,
        taps_decimation: int,
        conditions: FadingConditions,
        profile: str,
        replay: object,
    ) -> None: ...
    def set_doppler_hz(self, doppler_hz: float) -> None: ...
    def doppler_hz(self) -> float: ...
    def set_noise_db(self, noise_db: float) -> None: ...
    def noise_db(self) -> float: ...
    def _set_antenna_correlation(self, tx: float, rx: float, /) -> None: ...

# Bits and errors

def m_sequence(polynomial: int, start: int, count: int, /) -> _Array: ...
def qam_map(bits: ArrayLike, bits_per_symbol: int) -> _Array: ...
def qam_slice(symbols: ArrayLike, bits_per_symbol: int) -> _Array: ...

class prbs_source(gr.sync_block):
    def __init__(self, seed: float = 0) -> None: ...

class nmse_meter(gr.sync_block):
    def __init__(self, vlen: int, skip_items: int = 0) -> None: ...
    def nmse(self) -> float: ...
    def mse(self) -> float: ...

class bit_error_counter(gr.block):
    def __init__(
        self,
        prbs_seed: int | None,
        max_offset: int,
        block_bits: int,
        skip_bits: int,
        stop_bits: int,
        stop_errors: int,
        report_bits: int,
        channel_meter: nmse_meter | None,
    ) -> None: ...
    def result(self) -> _Pmt: ...

# Tracking

def fit_ar_model(lags: ArrayLike, white_floor: float, /) -> tuple[_Array, float, _Array]: ...

class Crc:
    def __init__(self, polynomial: int, start: int = 0) -> None: ...
    def of(self, bits: ArrayLike, /) -> int: ...

class Viterbi:
    def __init__(self, generators: Sequence[int]) -> None: ...
    def decode(self, soft_bits: ArrayLike) -> _Array: ...

class TurboCode:
    def __init__(self, interleaver: ArrayLike, places: ArrayLike, check: Crc, /) -> None: ...
    def encode(self, payloads: ArrayLike, /) -> _Array: ...
    def decode(self, ratios: ArrayLike, iterations: int, stop_early: bool = True) -> _Two: ...

class ArBank:
    def __init__(self, modes: int, depth: int, columns: int = 1) -> None: ...
    def set_model(self, mode: int, model: ArModel, gain: float = 1) -> None: ...
    def reset(self) -> None: ...
    def run(self, measurements: ArrayLike, variances: ArrayLike, lag: int = 0) -> _Two: ...
    def read(self, age: int) -> _Two: ...

class ArParameterFilter:
    def __init__(
        self,
        coefficients: ArrayLike,
        coefficient_variance: float,
        drive_variance: float,
        memory: int,
    ) -> None: ...
    def reset(self) -> None: ...
    def follow(self, values: ArrayLike, /) -> _Array: ...

class kalman_bank(gr.block):
    def __init__(self, modes: int, lag: int, order: int, known_noise: bool) -> None: ...

# Chip equalizers

class ChipModel:
    def __init__(
        self, taps: int, tx_antennas: int, rx_antennas: int, chip_power: float
    ) -> None: ...
    taps: int
    tx_antennas: int
    rx_antennas: int

class ChipEqualizer:
    delay: int
    def process(
        self, y: ArrayLike, taps: ArrayLike, noise_var: ArrayLike, hold: int, flush: bool
    ) -> _Two: ...

class ChipKalman(ChipEqualizer):
    def __init__(
        self, model: ChipModel, lag: int, period: int, updates: int, refresh: bool, /
    ) -> None: ...
    def hold_by_vectors(self) -> None: ...
    refreshes: int

def segment_kalman(
    model: ChipModel,
    lag: int,
    schedule: tuple[int, int, bool],
    y: ArrayLike,
    taps: ArrayLike,
    noise_var: ArrayLike,
    hold: int,
    /,
) -> _Two: ...
def make_chip_fir(
    model: ChipModel,
    method: int,
    order: int | None,
    ahead: int | None,
    block: int | None,
    forgetting: float,
    /,
) -> ChipEqualizer: ...
def make_symbol_kalman(
    model: ChipModel, factor: int, codes: ArrayLike, scrambler: ArrayLike, lag: int, /
) -> ChipEqualizer: ...
def make_oversampled_kalman(
    model: ChipModel, phases: int, receive_filter: ArrayLike, lag: int, /
) -> ChipEqualizer: ...
def make_textbook_kalman(model: ChipModel, /) -> ChipEqualizer: ...

class chip_equalizer(gr.block):
    def __init__(self, equalizer: ChipEqualizer, taps_decimation: int) -> None: ...

# The equalizers for the stock chains

def equalize_ofdm(
    grid: ArrayLike, pattern: object, constellation: ArrayLike, start_learner: object, /
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]: ...

class kalman_equalizer(gr.block):
    def __init__(
        self, num_taps: int, sps: int, constellation: ArrayLike, training: ArrayLike, tag: str, /
    ) -> None: ...
    def _status(self) -> _Pmt: ...

class single_carrier_receiver(gr.block):
    def __init__(
        self, sps: float, constellation: ArrayLike, preamble: ArrayLike, options: Options, /
    ) -> None: ...
    def _status(self) -> _Pmt: ...

class StreamEqualizer:
    taps: int
    @staticmethod
    def marked(
        num_taps: int, sps: int, constellation: ArrayLike, training: ArrayLike, /
    ) -> StreamEqualizer: ...
    @staticmethod
    def searching(
        sps: float, constellation: ArrayLike, preamble: ArrayLike, options: Options, /
    ) -> StreamEqualizer: ...
    def take_warnings(self, has_waited: bool, /) -> list[str]: ...
    def equalize(
        self, samples: ArrayLike, marks: Sequence[int], with_taps: bool, /
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[tuple[int, float, float]]]: ...

class ofdm_pilot_equalizer(gr.block):
    def __init__(
        self,
        pattern: object,
        constellation: ArrayLike,
        rx_antennas: int,
        start_tag: str,
        start_learner: object,
        gap_tag: str,
        symbol_rate_hz: float,
        /,
    ) -> None: ...
    def _status(self) -> _Pmt: ...

class ofdm_tx_kalman(gr.block):
    def __init__(self, packets: object, rolloff: int, gap_len: int, debug_log: bool, /) -> None: ...

class ofdm_rx_kalman(gr.block):
    def __init__(self, packets: object, options: object, /) -> None: ...
    def _status(self) -> _Pmt: ...

class ofdm_equalizer_outputs(gr.sync_block):
    def __init__(self, equalizer: ofdm_equalizer_kalman, /) -> None: ...

class ofdm_equalizer_kalman(digital.ofdm_equalizer_base):
    def __init__(
        self,
        fft_len: int,
        constellation: ArrayLike,
        carriers: object,
        symbols_skipped: int,
        input_is_shifted: bool,
        start_learner: object,
        /,
    ) -> None: ...
    def _status(self) -> _Pmt: ...

# Synchronisation

class WindowResampler:
    def __init__(self, pass_edge: float, stop_edge: float) -> None: ...
    def extract(
        self,
        signal: ArrayLike,
        starts: ArrayLike,
        step: float,
        length: int,
        dc: complex,
        carrier: float,
        phases: ArrayLike,
    ) -> _Array: ...

class OfdmFrontEnd:
    def __init__(self, resampler: WindowResampler, fft_size: int, weights: ArrayLike) -> None: ...
    def demodulate(
        self,
        signal: ArrayLike,
        starts: ArrayLike,
        step: float,
        dc: complex,
        carrier: float,
        phases: ArrayLike,
    ) -> _Array: ...

class FrameFormat:
    def __init__(self, framing: Framing, stretch: float, max_carrier: float, /) -> None: ...

class FrameSearch:
    window: int
    def find(self, samples: ArrayLike) -> list[tuple[float, float, int]]: ...

class Follower: ...

def correlation_search(reference: ArrayLike, format: FrameFormat, /) -> FrameSearch: ...
def frame_follower(format: FrameFormat, search: FrameSearch, /) -> Follower: ...

class feed(gr.block):
    def __init__(self, item_size: int, outputs: int, buffered_items: int, /) -> None: ...
    def put(self, items: _Array, tags: _Pmt, /) -> int: ...
    def close(self) -> None: ...

class frame_synchronizer(gr.block):
    def __init__(self, follower: Follower) -> None: ...
    def result(self) -> _Pmt: ...

# The air interfaces

class dvbt:
    run_tag: ClassVar[str]
    @staticmethod
    def pilot_pattern(parameters: object, /) -> _Array: ...
    @staticmethod
    def follower(
        parameters: object, antennas: int, samp_rate: float, elementary_rate: float, warns: bool, /
    ) -> Follower: ...
    @staticmethod
    def overhear(follower: Follower, samples: ArrayLike, ended: bool, /) -> dict[str, Any]: ...

    class decoder(gr.block):
        def __init__(self, parameters: object, /) -> None: ...
        def _status(self) -> _Pmt: ...

class cdma2000:
    chip_rate: ClassVar[float]
    pilot_share: ClassVar[float]
    pn_period: ClassVar[int]
    spreading_factor: ClassVar[int]
    data_codes: ClassVar[int]
    max_antennas: ClassVar[int]
    search_taps: ClassVar[int]
    early_taps: ClassVar[int]
    step_chips: ClassVar[int]
    @staticmethod
    def short_pn() -> _Array: ...
    @staticmethod
    def pilot_sign(antenna: int, symbol: int, /) -> float: ...
    @staticmethod
    def spread(symbols: ArrayLike, pilot_signs: ArrayLike, scrambler: ArrayLike, /) -> _Array: ...
    @staticmethod
    def despread(
        chips: ArrayLike, variances: ArrayLike, scrambler: ArrayLike, out: _Array | None = None, /
    ) -> _Two: ...
    @staticmethod
    def soften(
        axes: ArrayLike, variances: ArrayLike, priors: ArrayLike, /
    ) -> tuple[_Array, float, _Array]: ...
    @staticmethod
    def soft_bits(
        symbols: ArrayLike,
        variances: ArrayLike,
        codes: int,
        bits: int,
        out: _Array | None = None,
        /,
    ) -> _Array: ...
    @staticmethod
    def hard_bits(
        symbols: ArrayLike, codes: int, bits: int, out: _Array | None = None, /
    ) -> _Array: ...
    @staticmethod
    def is_surprising(measured: ArrayLike, variances: ArrayLike, powers: ArrayLike, /) -> bool: ...
    @staticmethod
    def correlate(samples: ArrayLike, pilot: ArrayLike, /) -> _Array: ...
    @staticmethod
    def cancel(chips: ArrayLike, taps: ArrayLike, antenna: int, samples: _Array) -> None: ...

    class kalman_equalizer(gr.block):
        def __init__(
            self,
            bits_per_symbol: int,
            tx_antennas: int,
            rx_antennas: int,
            lag: int,
            schedule: tuple[int, int],
            passes: int,
            start_learner: Callable[[], Callable[..., FadingModel | None]],
            /,
        ) -> None: ...
        def _status(self) -> _Pmt: ...
        def _raise_error(self) -> None: ...

_StartDoublyLearner: TypeAlias = Callable[[], Callable[..., DoublyModel | None]]

class doubly:
    code_memory: ClassVar[int]
    max_frame_len: ClassVar[int]
    max_taps: ClassVar[int]
    most_threads: ClassVar[int]
    @staticmethod
    def batch_frames(frame_len: int, /) -> int: ...
    @staticmethod
    def encode(bits: ArrayLike) -> _Array: ...

    class subframe_smoother:
        def __init__(
            self, frame_len: int, model: BasisModel, amplitudes: ArrayLike, noise_var: float, /
        ) -> None: ...
        def smooth(self, received: ArrayLike, sent: ArrayLike) -> _Array: ...

    class linear_predictor:
        def __init__(self, design: Recursion, /) -> None: ...
        def run(
            self, received: ArrayLike, known: ArrayLike | None, predict: bool = True
        ) -> _Array: ...

    class kalman_predictor:
        def __init__(
            self,
            model: BasisModel,
            amplitudes: ArrayLike,
            noise_var: float,
            whitener: ArrayLike,
            pilot_rows: ArrayLike,
            /,
        ) -> None: ...
        def run(
            self, received: ArrayLike, known: ArrayLike | None, predict: bool = True
        ) -> _Array: ...

    class wiener_predictor:
        def __init__(
            self,
            pilots: ArrayLike,
            tap_powers: ArrayLike,
            correlation: ArrayLike,
            clutter: ArrayLike,
            /,
        ) -> None: ...
        def run(
            self, received: ArrayLike, known: ArrayLike | None, predict: bool = True
        ) -> _Array: ...

    class detector:
        def __init__(self, frame: Frame, passes: int, noise_var: float, /) -> None: ...
        def detect(self, received: ArrayLike, taps: ArrayLike, errors: ArrayLike) -> _Three: ...

    class tracker:
        def __init__(
            self, frame: Frame, start_learner: _StartDoublyLearner, threads: int = 1
        ) -> None: ...
        def receive(self, received: ArrayLike, ahead: int = 0) -> _Four: ...
        def restart(self) -> None: ...
        def frames_ahead(self) -> int: ...

    class smoother_block(gr.block):
        def __init__(
            self, frame_len: int, model: BasisModel, amplitudes: ArrayLike, noise_var: float, /
        ) -> None: ...
        def _raise_error(self) -> None: ...

    class iterative_receiver(gr.block):
        def __init__(
            self,
            samp_rate: float,
            frame: Frame,
            start_learner: _StartDoublyLearner,
            threads: int,
            /,
        ) -> None: ...
        def _status(self) -> _Pmt: ...
        def _raise_error(self) -> None: ...

class lte:
    @staticmethod
    def cell_follower(
        samp_rate: float,
        n_prb: int,
        antennas: int,
        window_s: float,
        find: CellSearch,
        /,
    ) -> Follower: ...
    @staticmethod
    def frame_roles(cell: Cell) -> _Array: ...
    @staticmethod
    def frame_pilots(cell: Cell, port: int) -> _Three: ...
    @staticmethod
    def pilots_of_cells(like: Cell, cell_ids: Sequence[int]) -> _Array: ...
    @staticmethod
    def track(cell: Cell, subframe: int, model: SubspaceModel, grid: ArrayLike) -> _Two: ...
    @staticmethod
    def equalize(
        cell: Cell, first_symbol: int, grid: ArrayLike, channel: ArrayLike, noise: ArrayLike
    ) -> _Two: ...
    @staticmethod
    def gold_sequence(c_init: int, count: int, /) -> _Array: ...
    @staticmethod
    def tail_biting_encode(bits: ArrayLike, /) -> _Array: ...
    @staticmethod
    def tail_biting_decode(soft_bits: ArrayLike, /) -> _Array: ...
    @staticmethod
    def add_to_blocks(work: Sequence[tuple[lte.SoftBlock, _Array, int, int, int]], /) -> None: ...
    @staticmethod
    def descrambled_ratios(
        symbols: ArrayLike, variances: ArrayLike, bits: int, scrambling: ArrayLike, /
    ) -> _Array: ...

    class CellWatcher:
        def __init__(
            self, samp_rate: float, antennas: int, most: int, window_s: float, find: CellSearch, /
        ) -> None: ...
        def push(self, antennas: Sequence[ArrayLike], /) -> int: ...
        def next(self, ended: bool, /) -> tuple[Any, ...] | None: ...

    class ModelCheck:
        short_memory: int
        overlap: int
        change: int | None
        age: int
        paths_are_restless: bool
        def __init__(self, cell: Cell, longest_stride: int, /) -> None: ...
        def observe(self, grid: ArrayLike, subframe: int, /) -> bool: ...
        def trusted_pilots(self) -> _Array: ...
        def expect(self, expected: Any, rest: int, /) -> None: ...
        def keep_one_port(self) -> None: ...
        def heard_nothing(self) -> None: ...
        def forget_drifts(self) -> None: ...

    class PilotSummer:
        def __init__(self, cell: Cell, /) -> None: ...
        def sums(
            self, grid: ArrayLike, rest: ArrayLike, subframe: int, /
        ) -> tuple[_Array, float, int]: ...

    class PssCorrelator:
        def __init__(self, samples: ArrayLike, largest_clock_error: float, /) -> None: ...
        def trials(self) -> int: ...
        def find(self, body: ArrayLike, steps: int, /) -> _Array: ...

    class PilotCorrelator:
        def __init__(self, cell: Cell, /) -> None: ...
        def measure(self, grid: ArrayLike, subframe: int) -> _Array: ...

    class ControlSearch:
        def __init__(
            self, pcfich_places: ArrayLike, cfi_signs: ArrayLike, regions: Any, rnti: int, /
        ) -> None: ...
        def find(
            self, symbols: ArrayLike, variances: ArrayLike, /
        ) -> list[tuple[int, int, int, bool]]: ...

    class BlockCode:
        def __init__(
            self, code: TurboCode, check: Crc, segments: int, circle: int, starts: Sequence[int], /
        ) -> None: ...
        def encode(self, bits: ArrayLike, count: int, unit: int, rv: int, /) -> _Array: ...

    class SoftBlock:
        def __init__(self, code: lte.BlockCode, /) -> None: ...
        def copy(self) -> lte.SoftBlock: ...
        def passed(self) -> bool: ...
        def bits(self) -> _Array: ...

    class PaperEkf:
        def __init__(self, start: ArrayLike, first: int, noise: float, /) -> None: ...
        def track(
            self, grid: ArrayLike, known: ArrayLike, bits: ArrayLike, noise: float
        ) -> _Array: ...

    class AnchoredEkf:
        def __init__(self, cell: Cell, tile_starts: ArrayLike, basis: ArrayLike, /) -> None: ...
        def track(self, first_symbol: int, grid: ArrayLike, noise: float, bits: int) -> _Two: ...

    class adaptation(gr.block):
        _batch: int
        def __init__(self, n_prb: int, look_ahead: bool, learning: Any, /) -> None: ...
        def _tell(self, listener: Callable[..., None], subframes: int, /) -> None: ...
        def _raise_error(self) -> None: ...

    class payload_demapper(gr.block):
        _batch: int
        def _raise_error(self) -> None: ...
        def __init__(self, n_prb: int, bits_per_symbol: int, /) -> None: ...

    class kalman_tracker(gr.block):
        def __init__(self, n_prb: int, ports: int = 1, look_ahead: bool = True) -> None: ...

    class equalizer(gr.block):
        def __init__(
            self, n_prb: int, ports: int = 1, rx_antennas: int = 1, cancel_ici: bool = True
        ) -> None: ...

class mcdscdma:
    class MrcDetector:
        def __init__(self, carriers: int, /) -> None: ...
        def reset(self) -> None: ...
        def set_predictor(self, parameters: ArParameterFilter, learns: bool, /) -> None: ...
        def detect_given(
            self, symbols: ArrayLike, known: ArrayLike, channel: ArrayLike, /
        ) -> _Three: ...
        def detect_lms(self, symbols: ArrayLike, known: ArrayLike, step: float, /) -> _Three: ...
        def detect_kalman(
            self, symbols: ArrayLike, known: ArrayLike, power: float, noise_var: float, /
        ) -> _Four: ...

    class SurvivorSearch:
        def __init__(self, carriers: int, order: int, lag: int, /) -> None: ...
        def reset(self) -> None: ...
        def set_model(self, model: ArModel, noise_var: float, /) -> None: ...
        def detect(self, symbols: ArrayLike, known: ArrayLike, /) -> _Three: ...

    class Retimer:
        def __init__(self, span: ArrayLike, carriers: int, pulse_slopes: ArrayLike, /) -> None: ...
        def correct(self, chips: _Array, in_span: ArrayLike) -> None: ...

    class GainFit:
        def __init__(
            self,
            span: ArrayLike,
            carriers: int,
            matched: ArrayLike,
            overlaps: ArrayLike,
            separation: ArrayLike,
            filters: ArrayLike,
            /,
        ) -> None: ...
        def despread(self, chips: ArrayLike, /) -> _Array: ...

    class LineFollower:
        line_moves: bool
        def __init__(self, carriers: int, /) -> None: ...
        def reset(self) -> None: ...
        def follow(self, symbols: ArrayLike, known: ArrayLike, /) -> _Array: ...

    class SymbolFading:
        block: ClassVar[int]
        def __init__(self, seed: int, carrier: int, code_len: int, /) -> None: ...
        def set_jakes(self, rate: float, /) -> None: ...
        def set_ar2(self, first: float, second: float, drive_variance: float, /) -> None: ...
        def apply(self, chips: ArrayLike, noise_var: float, /) -> _Two: ...

    class Prbs:
        def __init__(self, seed: int, /) -> None: ...
        def take(self, count: int, /) -> _Array: ...

class wcdma:
    @staticmethod
    def scrambling_chips(code: int, /) -> _Array: ...
    @staticmethod
    def cell_search(
        primary: ArrayLike, secondaries: ArrayLike, table: ArrayLike, format: FrameFormat, /
    ) -> FrameSearch: ...

    class ls_estimator(gr.block):
        def __init__(
            self,
            pilots_of: Callable[[int, int], Sequence[Any]],
            scrambling_code: int,
            taps: int,
            samples_per_chip: int,
            offset_chips: int,
            spare_taps: int,
        ) -> None: ...

    class detector(gr.block):
        def __init__(
            self,
            chips_of: Callable[[int], ArrayLike],
            scrambling_code: int,
            data_symbols: ArrayLike,
            taps: int,
            equalize: bool,
            offset_chips: int,
            early_taps: int,
        ) -> None: ...

    class pccpch_demodulator(gr.block):
        def __init__(self, scrambling_code: int) -> None: ...
