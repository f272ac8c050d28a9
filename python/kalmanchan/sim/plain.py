"""Values as JSON can hold them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

FORMAT_VERSION = 1


def plain(value: Any) -> Any:
    """JSON has no NaN or infinity: what was not measured is null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, complex):
        return plain([value.real, value.imag])
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
