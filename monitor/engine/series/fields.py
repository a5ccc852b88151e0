"""Records stored with the names of their fields, so that a field can be added or dropped."""

import json
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

# The name, NumPy type, shape and byte offset of a field.
Field = tuple[str, str, list[int], int]


class Records(msgspec.Struct):
    """``fields`` is a JSON list of ``Field``. ``data`` holds records of ``size`` bytes each."""

    fields: str
    size: int
    data: bytes


def _flatten(dtype: np.dtype[Any], prefix: str = "", start: int = 0) -> Iterator[Field]:
    for name, (kind, offset, *_) in (dtype.fields or {}).items():
        if kind.fields:
            yield from _flatten(kind, f"{prefix}{name}.", start + offset)
        else:
            yield prefix + name, kind.base.str, list(kind.shape), start + offset


@cache
def describe(dtype: np.dtype[Any]) -> str:
    """The fields of a record type. Those of a nested record have dotted names."""
    return json.dumps(list(_flatten(dtype)), separators=(",", ":"))


@lru_cache(64)
def _flat_type(fields: str, size: int) -> np.dtype[Any]:
    names, kinds, shapes, offsets = zip(*json.loads(fields), strict=True)
    if any(np.dtype(kind).kind not in "biuf" for kind in kinds):
        raise ValueError("a field is not a number")
    formats = [(kind, tuple(shape)) for kind, shape in zip(kinds, shapes, strict=True)]
    spec: Any = {"names": names, "formats": formats, "offsets": offsets, "itemsize": size}
    kind: np.dtype[Any] = np.dtype(spec)
    return kind


def pack(dtype: np.dtype[Any], data: bytes) -> Records:
    """Name the fields of records of this type."""
    return Records(describe(dtype), dtype.itemsize, data)


def by_name(stored: Records) -> NDArray[Any]:
    """The records with the fields that they were stored with."""
    return np.frombuffer(stored.data, _flat_type(stored.fields, stored.size))


def unpack(stored: Records, default: NDArray[Any]) -> NDArray[Any]:
    """The records in the type of ``default``, a single record that supplies what they lack."""
    dtype = default.dtype
    if stored.fields == describe(dtype) and stored.size == dtype.itemsize:
        return np.frombuffer(stored.data, dtype)
    old, flat = by_name(stored), _flat_type(describe(dtype), dtype.itemsize)
    new = np.frombuffer(bytearray(default.tobytes() * len(old)), flat)
    for name in set(flat.names or ()) & set(old.dtype.names or ()):
        # An array that has grown or shrunk keeps its first entries.
        common = tuple(map(slice, map(min, old[name].shape, new[name].shape)))
        new[name][common] = old[name][common]
    return new.view(dtype)
