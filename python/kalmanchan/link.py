"""What an air interface tells the command line and the sweeps about each of its links."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .blocks.timing import Comparison
    from .io import IqFile

Result = dict[str, Any]


@dataclass(frozen=True)
class Option:
    """A link's own setting: `n_prb` is the flag `--n-prb`. A default of False makes a switch."""

    name: str
    default: Any
    help: str
    choices: Sequence[Any] | None = None
    parse: Callable[[str], Any] | None = None  # by default, the type of `default`


@dataclass(frozen=True)
class Trial:
    """One run of one link, in which every receiver sees the same samples."""

    receivers: tuple[str, ...]
    snr_db: float
    doppler_hz: float
    profile: str
    seed: int
    duration_s: float  # scored, after any warm-up
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Waveform:
    """An endless signal: `blocks` in a chain, the last of which gives complex samples."""

    blocks: Sequence[Any]
    samp_rate: float
    bandwidth_hz: float
    peak: float  # no real or imaginary part exceeds it


@dataclass(frozen=True)
class Reception:
    """What was found in a file: `result` is for --json and `text` is for people."""

    found: bool
    result: Result
    text: str


@dataclass(frozen=True)
class FileSupport:
    samp_rate: float  # assumed when `rx` is given no rate
    receivers: tuple[str, ...]
    tx_options: tuple[Option, ...]
    rx_options: tuple[Option, ...]
    transmit: Callable[[Mapping[str, Any]], Waveform]
    receive: Callable[["IqFile", float, str, Mapping[str, Any]], Reception]


@dataclass(frozen=True)
class Link:
    """The defaults are its paper's scenario. `simulate` gives each receiver's error counts."""

    name: str
    summary: str
    snr_definition: str
    receivers: Mapping[str, str]  # name: what it is
    default_receivers: tuple[str, ...]
    snr_db: tuple[float, ...]
    doppler_hz: float
    profile: str
    duration_s: float
    options: tuple[Option, ...]
    simulate: Callable[[Trial], dict[str, Result]]
    benchmarks: tuple[Callable[[], "Comparison"], ...] = ()
    files: FileSupport | None = None

    def trial(self, receivers: Sequence[str], snr_db: float, **settings: Any) -> Trial:
        """A trial with the link's defaults, except for the given settings and options."""
        for receiver in receivers:
            if receiver not in self.receivers:
                raise ValueError(
                    f"{self.name} has no receiver {receiver!r}; it has {', '.join(self.receivers)}"
                )
        options = {o.name: settings.pop(o.name, o.default) for o in self.options}
        usual = {"doppler_hz": self.doppler_hz, "profile": self.profile, "seed": 0}
        chosen: dict[str, Any] = {**usual, "duration_s": self.duration_s, **settings}
        return Trial(tuple(dict.fromkeys(receivers)), snr_db, options=options, **chosen)
