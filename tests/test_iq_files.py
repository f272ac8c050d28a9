import numpy as np
import pytest
from gnuradio.kalmanchan import io
from support import gaussian, through


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("a.cu8", bytes([255, 0]), 1 - 1j),
        ("a.CS8", bytes([127, 129]), 1 - 1j),
        ("a.ci16", bytes([255, 127, 1, 128]), 1 - 1j),
        ("a.bin", bytes([0, 0, 128, 63, 0, 0, 0, 192]), 1 - 2j),
    ],
)
def test_the_extension_names_the_byte_layout(tmp_path, name, data, expected):
    (tmp_path / name).write_bytes(data + b"\0")
    file = io.IqFile(tmp_path / name)
    assert (list(file.read(0, 9)), file.samples, file.trailing_bytes) == ([expected], 1, 1)


@pytest.mark.parametrize(
    ("format", "step"), [("cf32", 0), ("ci16", 1 / 32767), ("ci8", 1 / 127), ("cu8", 1 / 127)]
)
def test_round_trip_through_the_blocks(tmp_path, format, step):
    samples, path = gaussian(0, 200_001) / 5, tmp_path / "samples"
    through(io.iq_file_sink(path, format), [samples], [])
    read = through(io.iq_file_source(path, format), [])[0].data()
    assert np.abs(read - samples).max() <= 0.72 * step


def test_the_sink_keeps_an_existing_file(tmp_path):
    (tmp_path / "old").write_bytes(b"precious")
    with pytest.raises(FileExistsError):
        io.iq_file_sink(tmp_path / "old")
    assert (tmp_path / "old").read_bytes() == b"precious"
