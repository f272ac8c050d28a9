"""Python values as plain PMTs, which C++ blocks and stock blocks read without any Python."""

import dataclasses
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pmt

_VECTOR_MAKERS: dict[Any, Any] = {
    np.complex64: pmt.init_c32vector,
    np.complex128: pmt.init_c64vector,
    np.float32: pmt.init_f32vector,
    np.float64: pmt.init_f64vector,
    np.int32: pmt.init_s32vector,
    np.uint8: pmt.init_u8vector,
}


def to_pmt(value: Any) -> Any:
    """Dataclasses and mappings become dictionaries; arrays are flattened."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        dictionary = pmt.make_dict()
        for key, item in value.items():
            dictionary = pmt.dict_add(dictionary, pmt.intern(key), to_pmt(item))
        return dictionary
    if isinstance(value, list) and any(isinstance(item, Mapping | bytes) for item in value):
        return pmt.make_tuple(*map(to_pmt, value))
    if isinstance(value, bytes):
        value = np.frombuffer(value, np.uint8)
    if isinstance(value, np.ndarray):
        return _VECTOR_MAKERS[value.dtype.type](value.size, value.ravel().tolist())
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def from_dictionary(dictionary: Any, without: Container[str] = ()) -> dict[str, Any]:
    items = pmt.dict_items(dictionary)
    pairs = [pmt.nth(i, items) for i in reversed(range(pmt.length(items)))]
    values = {pmt.symbol_to_string(pmt.car(pair)): pmt.cdr(pair) for pair in pairs}
    return {key: pmt.to_python(value) for key, value in values.items() if key not in without}
