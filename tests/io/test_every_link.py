"""Every link, from `tx` through a poor radio's faults to `rx`."""

import functools

import numpy as np
import pytest
from gnuradio.kalmanchan.catalog.table import all_links
from io_support import command, random_file, rx
from scipy import signal
from support import gaussian

LINKS = {name: link.files for name, link in all_links().items() if link.files}
OFFSET_HZ, CLOCK_PPM, GAIN, NOISE_DB = 2e3, 20, 1e-3, -30

pytestmark = pytest.mark.parametrize("link", LINKS)


def impair(samples, rate):
    """A delay of 1234.56 samples, and the offsets, gain and noise above."""
    # Four times oversampled, the signal is smooth enough for a cubic through four points.
    fine = signal.resample_poly(np.pad(samples, (1300, 0)), 4, 1, window=("kaiser", 8.0))
    times = 4 * (65.44 + np.arange(len(samples) + 1000) * (1 + 1e-6 * CLOCK_PPM))
    whole, t = times.astype(int), (times % 1).astype(np.float32)
    a, b, c, d = (fine[whole + shift] for shift in (-1, 0, 1, 2))
    late = t * (t - 1) * ((t + 1) * d - (t - 2) * a) / 6
    late += (t + 1) * (t - 2) * ((t - 1) * b - t * c) / 2
    late *= np.exp(2j * np.pi * OFFSET_HZ / rate * np.arange(len(late)))
    late += gaussian(1, len(late)) * np.std(samples) * 10 ** (NOISE_DB / 20)
    return (GAIN * late).astype(np.complex64)


@pytest.fixture(scope="module")
def on_air(tmp_path_factory):
    """Gives a link's impaired samples."""

    @functools.cache
    def samples_of(link, *arguments):
        path = tmp_path_factory.mktemp(link) / "sent.cf32"
        done = command("tx", link, path, *(arguments or ("--duration", 4 * LINKS[link].settle_s)))
        assert done.returncode == 0, done.stderr
        return impair(np.fromfile(path, np.complex64), float(done.stdout.split()[-2]))

    return samples_of


def saved(samples, folder):
    samples.tofile(folder / "heard")
    return folder / "heard"


def outcome(result):
    """LTE reports by cell."""
    return {"locked": True, **result["cells"][0]} if "cells" in result else result


def test_it_locks_and_counts_few_errors(link, on_air, tmp_path):
    result = outcome(rx(link, saved(on_air(link), tmp_path)))
    assert result["locked"] and result["relocks"] == 0
    assert result["bits"] >= 3000 and result["ber"] < 1e-3
    assert result["cfo_hz"] == pytest.approx(OFFSET_HZ, rel=0.1)


def test_a_clean_file_that_ends_anywhere_has_no_errors(link, tmp_path):
    done = command("tx", link, tmp_path / "clean", "--duration", 2.013 * LINKS[link].settle_s)
    assert done.returncode == 0, done.stderr
    result = outcome(rx(link, tmp_path / "clean"))
    assert result["bits"] > 1000 and result["bit_errors"] == 0


def test_it_relocks_after_lost_samples_and_says_so(link, on_air, tmp_path):
    samples = on_air(link)
    cut = np.delete(samples, np.s_[len(samples) // 2 : len(samples) // 2 + 1000])
    done = command("rx", link, saved(cut, tmp_path))
    assert done.returncode == 0 and "gone at the end" not in done.stdout
    assert "relocked once" in done.stdout or "relocks 1" in done.stdout


def test_noise_gives_no_lock(link, on_air, tmp_path):
    result = rx(link, saved(gaussian(2, len(on_air(link)) // 3), tmp_path), status=1)
    assert result.get("cells") == [] or (result["locked"], result["bits"]) == (False, 0)
    said = "; searched all 0.0267 s" if link == "lte" else "; check --rate and --format\n"
    assert said in result["stderr"] and "use --" not in result["stderr"]


def test_a_file_arrives_whole(link, on_air, tmp_path):
    sent, got = random_file(tmp_path / "sent", 700), tmp_path / "got"
    rx(link, saved(on_air(link, "--payload", sent), tmp_path), "--payload", got)
    assert got.read_bytes() == sent.read_bytes()


def test_swapped_i_and_q_are_received_or_named(link, on_air, tmp_path):
    samples = on_air(link)
    done = command("rx", link, saved(1j * samples[: len(samples) // 3].conj(), tmp_path))
    assert "use --swap-iq" in done.stderr or "no errors" in done.stdout
