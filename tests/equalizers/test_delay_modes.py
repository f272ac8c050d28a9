"""The basis of the OFDM equalizer, against SciPy's Slepian sequences."""

import numpy as np
import pytest
from gnuradio.kalmanchan import _native
from scipy import signal


@pytest.mark.kernel
@pytest.mark.parametrize(
    "places", [[0], range(8), np.delete(np.arange(53), 26), range(256), range(0, 900, 9)]
)
def test_the_modes_are_slepians_made_orthonormal_on_the_carriers(places):
    places, length = list(places), places[-1] + 1
    count = min(len(places), 8)
    sequences = signal.windows.dpss(length, length / 16, count).reshape(count, length)
    expected = np.linalg.qr(sequences[:, places].T)[0].T
    modes = np.reshape(_native.slepian_on(places, 1 / 16), (len(places), -1))
    np.testing.assert_allclose(modes @ modes.T, np.eye(len(places)), atol=1e-12)
    np.testing.assert_allclose(abs(np.sum(modes[:count] * expected, axis=1)), 1, atol=1e-6)
