"""Taking a value that HDF5 has no type for apart into simpler values, and putting it together again.

A kind is written as a group's ``giee_type``. It selects one of our own functions, and never code that a file names.
"""

import datetime
import decimal
import re
import zoneinfo
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from giee._checks import Array

Parts = tuple[str, dict[str, Any]]  # a kind, and the arguments of its builder

FACTORIES = {"None": None} | {each.__name__: each for each in (int, float, complex, bool, str, list, tuple, dict, set)}
# The items that an array of objects keeps as one text, since a dataset for each would be slow.
FROM_TEXT: dict[type, Callable[[str], Any]] = {
    str: str,
    int: int,
    float: float,
    bool: lambda text: text == "True",
    type(None): lambda text: None,
    datetime.date: datetime.date.fromisoformat,
    decimal.Decimal: decimal.Decimal,
}


def package_of(value: Any) -> str:
    """The top package of the value's class, which tells a DataFrame without importing pandas."""
    return str(type(value).__module__).partition(".")[0]


def is_sparse(value: Any) -> bool:
    return str(type(value).__module__).startswith("scipy.sparse.") and hasattr(value, "tocoo")


def take_apart(value: Any) -> Parts | None:
    """Return None if the value is of no kind that is known here."""
    kind = type(value)
    if value is None:
        return "none", {}
    if kind is bytes:
        return "bytes", {"octets": np.frombuffer(value, np.uint8)}
    if kind is decimal.Decimal:
        return "decimal", {"text": str(value)}
    if kind is defaultdict and value.default_factory in FACTORIES.values():
        return "defaultdict", {"factory": getattr(value.default_factory, "__name__", "None"), "items": dict(value)}
    if is_sparse(value):
        return _sparse_parts(value)
    return _time_parts(value) or _numpy_parts(value)


def _time_parts(value: Any) -> Parts | None:
    kind = type(value)
    if kind is datetime.date:
        return "date", {"text": value.isoformat()}
    if kind in (datetime.datetime, datetime.time):
        return kind.__name__, {"text": value.replace(tzinfo=None).isoformat(), "zone": value.tzinfo, "fold": value.fold}
    if kind is datetime.timedelta:
        return "timedelta", {"days": value.days, "seconds": value.seconds, "microseconds": value.microseconds}
    if kind is datetime.timezone:
        offset, name = value.utcoffset(None), value.tzname(None)
        return "timezone", {"offset": offset, "name": None if name == datetime.timezone(offset).tzname(None) else name}
    if kind is zoneinfo.ZoneInfo and value.key:
        return "zone", {"key": value.key}
    return None


def _numpy_parts(value: Any) -> Parts | None:
    if isinstance(value, np.dtype) and value.kind in "biufcmMSUO":
        return "dtype", {"text": value.str}
    if value is np.ma.masked:
        return "masked constant", {}
    if type(value) is np.ma.MaskedArray:
        # With NaN under the mask, code that ignores the mask cannot take a fill value for a measurement.
        data = value.filled(np.nan) if value.dtype.kind in "fc" else value.data
        return "masked", {"data": data, "mask": np.asarray(value.mask), "fill_value": value.fill_value}
    if isinstance(value, np.generic):
        return "item", {"array": np.array([value])}
    if type(value) is np.recarray:
        return "recarray", {"array": np.asarray(value)}
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        return "structured", {"shape": value.shape, "fields": {name: value[name] for name in value.dtype.names}}
    if value.dtype.kind in "mM":
        native = value.astype(value.dtype.newbyteorder("="))
        return "times", {"ticks": native.view(np.int64), "dtype": native.dtype.name}
    if value.dtype.kind == "S":
        octets = np.frombuffer(value.tobytes(), np.uint8).reshape(*value.shape, value.itemsize)
        return "byte strings", {"octets": octets}
    if value.dtype.kind == "T" and value.dtype == np.dtypes.StringDType():
        return "strings", {"objects": value.astype(object)}
    return _object_parts(value) if value.dtype.kind == "O" else None


def _object_parts(array: Array) -> Parts:
    items, codes = array.ravel().tolist(), {kind: code for code, kind in enumerate(FROM_TEXT)}
    texts = [str(item) if type(item) in codes else "" for item in items]
    return "objects", {
        "types": np.array([codes.get(type(item), -1) for item in items], np.int8).reshape(array.shape),
        "text": "".join(texts).encode(errors="surrogatepass"),
        "lengths": np.array([*map(len, texts)], np.int64),
        "others": [item for item in items if type(item) not in codes],
    }


def _objects(types: Array, text: bytes, lengths: Array, others: list[Any]) -> Array:
    whole, parsers, rest = text.decode(errors="surrogatepass"), [*FROM_TEXT.values()], iter(others)
    ends, array = [0, *accumulate(lengths.tolist())], np.empty(types.size, object)
    if len(others) != np.count_nonzero(types < 0) or (lengths < 0).any():
        raise ValueError("its parts do not match")
    for index, code in enumerate(types.ravel().tolist()):
        array[index] = next(rest) if code < 0 else parsers[code](whole[ends[index] : ends[index + 1]])
    return array.reshape(types.shape)


def _structured(shape: tuple[int, ...], fields: dict[str, Array]) -> Array:
    if any(field.shape[: len(shape)] != shape for field in fields.values()):
        raise ValueError("its fields do not have its shape")
    array = np.empty(shape, [(name, field.dtype, field.shape[len(shape) :]) for name, field in fields.items()])
    for name, field in fields.items():
        array[name] = field
    return array


def _sparse_parts(matrix: Any) -> Parts:
    arrays: tuple[Any, ...]
    if matrix.format in ("csr", "csc", "bsr"):
        arrays = matrix.data, matrix.indices, matrix.indptr
    elif matrix.format == "dia":
        arrays = matrix.data, matrix.offsets
    else:
        entries = matrix.tocoo()
        arrays = entries.data, tuple(entries.coords)
    return "sparse", {"name": type(matrix).__name__, "shape": tuple(map(int, matrix.shape)), "arrays": arrays}


def _sparse(name: str, shape: tuple[int, ...], arrays: tuple[Any, ...]) -> Any:
    import scipy.sparse

    if not re.fullmatch("(csr|csc|bsr|dia|coo|lil|dok)_(array|matrix)", name):
        raise ValueError(f"{name!r} is no sparse format")
    if name.startswith(("lil", "dok")):
        return getattr(scipy.sparse, name)(scipy.sparse.coo_array(arrays, shape=shape))
    matrix = getattr(scipy.sparse, name)(arrays, shape=shape)
    if hasattr(matrix, "check_format"):  # SciPy's compiled loops trust the indices
        matrix.check_format(full_check=True)
    return matrix


def require_zone_name(key: str) -> str:
    """Refuse a time zone's name that a library would take for a path."""
    if not re.fullmatch(r"(?!dateutil/)[A-Za-z][\w+-]*(/[A-Za-z][\w+-]*)*", key):
        raise ValueError(f"{key!r} is no time zone")
    return key


BUILDERS: dict[str, Callable[..., Any]] = {
    "none": lambda: None,
    "bytes": lambda octets: octets.tobytes(),
    "decimal": lambda text: decimal.Decimal(text),
    "mapping": lambda keys, values: dict(zip(keys, values, strict=True)),
    "defaultdict": lambda factory, items: defaultdict(FACTORIES[factory], items),
    "date": lambda text: datetime.date.fromisoformat(text),
    "datetime": lambda text, zone, fold: datetime.datetime.fromisoformat(text).replace(tzinfo=zone, fold=fold),
    "time": lambda text, zone, fold: datetime.time.fromisoformat(text).replace(tzinfo=zone, fold=fold),
    "timedelta": datetime.timedelta,
    "timezone": lambda offset, name: datetime.timezone(offset) if name is None else datetime.timezone(offset, name),
    "zone": lambda key: zoneinfo.ZoneInfo(require_zone_name(key)),
    "dtype": lambda text: np.dtype(text),
    "masked constant": lambda: np.ma.masked,
    "masked": lambda data, mask, fill_value: np.ma.MaskedArray(data, mask, fill_value=fill_value),
    "item": lambda array: array[0],
    "recarray": lambda array: array.view(np.recarray),
    "structured": _structured,
    "times": lambda ticks, dtype: ticks.view(dtype),
    "byte strings": lambda octets: octets.view(f"S{octets.shape[-1]}")[..., 0],
    "strings": lambda objects: objects.astype(np.dtypes.StringDType()),
    "objects": _objects,
    "sparse": _sparse,
}
