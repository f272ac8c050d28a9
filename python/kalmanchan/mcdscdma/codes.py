"""Spreading codes, and the filters that despread them."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks

# The paper's scenario.
USERS, CODE_LEN, SYMBOL_RATE = 10, 31, 3600.0
MAX_CODE_LEN = 1024

# Preferred pairs of primitive polynomials, by the length of their sequences.
_PREFERRED_PAIRS = {
    7: (0o13, 0o15),
    31: (0o45, 0o75),
    63: (0o103, 0o147),
    127: (0o211, 0o217),
    511: (0o1021, 0o1131),
    1023: (0o2011, 0o3515),
}
GOLD_LENGTHS = tuple(_PREFERRED_PAIRS)
# Nearer to the span of the others than this, a code would cost its user over 60 dB of noise.
_LEAST_DISTANCE = 1e-3


@functools.cache
def m_sequence(polynomial: int) -> np.ndarray:
    """One period as +1 and -1, from a register of ones. Bit k of `polynomial` stands for x^k."""
    period = (1 << polynomial.bit_length() - 1) - 1
    return 1 - 2 * _native.m_sequence(polynomial, period, period).astype(np.int8)


def gold_codes(users: int = USERS, code_len: int = CODE_LEN) -> np.ndarray:
    """[user, chip], of unit norm. User k has the product of one sequence of a preferred pair and
    the other advanced by k chips."""
    pair = _PREFERRED_PAIRS[checks.one_of("code_len", code_len, GOLD_LENGTHS)]
    first, second = map(m_sequence, pair)
    users = _checked_users(users, len(first))
    return np.array([first * np.roll(second, -k) for k in range(users)]) / np.sqrt(len(first))


def spreading_codes(users: int, code_len: int, codes: ArrayLike | None) -> np.ndarray:
    """The user's own `codes` at unit norm, or else Gold codes."""
    if codes is None:
        return gold_codes(users, code_len)
    try:
        given = np.array(codes)
        if given.ndim != 2 or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
            raise ValueError
    except ValueError:
        raise ValueError("codes must be rows of finite real chips, all of one length") from None
    checks.integer("the length of the codes", given.shape[1], 1, MAX_CODE_LEN)
    _checked_users(*given.shape)
    norms = np.linalg.norm(given, axis=1, keepdims=True)
    if not norms.all():
        raise ValueError(f"the code of user {np.argmin(norms)} is all zeros")
    unit = given / norms
    distances = abs(np.diag(np.linalg.qr(unit.T, mode="r")))
    if distances.min() < _LEAST_DISTANCE:
        raise ValueError(
            f"the codes are linearly dependent: that of user "
            f"{np.argmax(distances < _LEAST_DISTANCE)} is a combination of those before it, "
            "so no filter can tell these users apart"
        )
    return unit


def decorrelating_filters(codes: np.ndarray) -> np.ndarray:
    """Eq. 10 for every user: row k passes code k with a gain of one, and nulls the others."""
    return np.linalg.solve(codes @ codes.T, codes)


def _checked_users(users: int, chips: int) -> int:
    if isinstance(users, int | float | np.number) and users > chips:
        raise ValueError(
            f"{users} users are more than the {chips} chips of a code: their codes cannot be "
            "linearly independent, so no filter can tell them apart"
        )
    return checks.integer("users", users, 1, chips)
