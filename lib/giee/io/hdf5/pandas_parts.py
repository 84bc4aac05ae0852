"""The parts of pandas's frames, series, indexes, arrays and scalars. pandas is imported only when one is met."""

from typing import Any

import numpy as np

from giee.io.hdf5.parts import Parts, package_of, require_zone_name


def take_apart(value: Any) -> Parts | None:
    import pandas as pd

    if type(value) is pd.DataFrame:
        arrays = [_array(column) for _, column in value.items()]
        return "frame", {"columns": value.columns, "index": value.index, "arrays": arrays, "attrs": value.attrs}
    if type(value) is pd.Series:
        return "series", {"name": value.name, "index": value.index, "array": _array(value), "attrs": value.attrs}
    if isinstance(value, pd.RangeIndex):
        return "range index", {"name": value.name, "start": value.start, "stop": value.stop, "step": value.step}
    if isinstance(value, pd.MultiIndex):
        codes = [*map(np.asarray, value.codes)]
        return "multi-index", {"names": [*value.names], "levels": [*value.levels], "codes": codes}
    if isinstance(value, pd.Index):
        has_frequency = isinstance(value, pd.DatetimeIndex | pd.TimedeltaIndex) and value.freq is not None
        frequency = _frequency(value.freq) if has_frequency else None
        return "index", {"name": value.name, "array": _array(value), "frequency": frequency}
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return _extension_parts(value)
    if value is pd.NA or value is pd.NaT:
        return ("NA" if value is pd.NA else "NaT"), {}
    if isinstance(value, pd.Timestamp | pd.Timedelta | pd.Period):
        return "item", {"array": pd.array([value])}
    if isinstance(value, pd.Interval):
        return "interval", {"left": value.left, "right": value.right, "closed": value.closed}
    return None


def _array(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _frequency(offset: Any) -> str:
    from pandas.tseries.frequencies import to_offset

    if offset.freqstr.startswith("<") or to_offset(offset.freqstr) != offset:
        raise ValueError(f"its frequency {offset!r} has no name: set the index's freq to None")
    return offset.freqstr


def _extension_parts(array: Any) -> Parts:
    import pandas as pd

    dtype = array.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return "categorical", {"codes": array.codes, "categories": array.categories, "ordered": bool(array.ordered)}
    if isinstance(dtype, pd.StringDtype):
        objects = array.to_numpy(object, na_value=None)
        return "text", {"objects": objects, "storage": dtype.storage, "missing": dtype.na_value}
    if isinstance(array, pd.arrays.IntegerArray | pd.arrays.FloatingArray | pd.arrays.BooleanArray):
        zero = dtype.numpy_dtype.type(0)
        return "nullable", {"data": array.to_numpy(dtype.numpy_dtype, na_value=zero), "mask": array.isna()}
    if isinstance(dtype, pd.DatetimeTZDtype):
        zone = dtype.tz.zone if package_of(dtype.tz) == "pytz" and dtype.tz.zone else dtype.tz
        return "zoned times", {"utc": array.tz_convert(None).to_numpy(), "zone": zone}
    if isinstance(dtype, pd.PeriodDtype):
        return "periods", {"ordinals": array.asi8, "frequency": array.freqstr}
    if isinstance(dtype, pd.IntervalDtype):
        return "intervals", {"left": array.left, "right": array.right, "closed": array.closed}
    if isinstance(array, pd.arrays.DatetimeArray | pd.arrays.TimedeltaArray | pd.arrays.NumpyExtensionArray):
        return "array", {"array": array.to_numpy()}
    raise ValueError(f"its dtype is {dtype}: convert it with astype")


def put_together(kind: str, parts: dict[str, Any]) -> Any:
    import pandas as pd

    match kind:
        case "frame":
            columns = {place: pd.Series(array, dtype=array.dtype) for place, array in enumerate(parts["arrays"])}
            frame = pd.DataFrame(columns, index=pd.RangeIndex(len(parts["index"])))
            frame.index, frame.columns, frame.attrs = parts["index"], parts["columns"], parts["attrs"]
            return frame
        case "series":
            series = pd.Series(parts["array"], parts["index"], parts["array"].dtype, parts["name"])
            series.attrs = parts["attrs"]
            return series
        case "range index":
            return pd.RangeIndex(parts["start"], parts["stop"], parts["step"], name=parts["name"])
        case "multi-index":
            return pd.MultiIndex(parts["levels"], parts["codes"], names=parts["names"])
        case "index":
            index = pd.Index(parts["array"], parts["array"].dtype, name=parts["name"], tupleize_cols=False)
            return type(index)(index, freq=parts["frequency"]) if parts["frequency"] else index
        case "NA" | "NaT":
            return pd.NA if kind == "NA" else pd.NaT
        case "item":
            return parts["array"][0]
        case "interval":
            return pd.Interval(parts["left"], parts["right"], parts["closed"])
        case "categorical":
            return pd.Categorical.from_codes(parts["codes"], parts["categories"], parts["ordered"])
        case "text":
            missing = {} if parts["missing"] is pd.NA else {"na_value": np.nan}
            return pd.array(parts["objects"], pd.StringDtype(parts["storage"], **missing))
        case "nullable":
            classes = {"b": pd.arrays.BooleanArray, "f": pd.arrays.FloatingArray}
            return classes.get(parts["data"].dtype.kind, pd.arrays.IntegerArray)(parts["data"], parts["mask"])
        case "zoned times":
            zone = require_zone_name(parts["zone"]) if isinstance(parts["zone"], str) else parts["zone"]
            return pd.array(parts["utc"]).tz_localize("UTC").tz_convert(zone)
        case "periods":
            return pd.arrays.PeriodArray(parts["ordinals"], dtype=pd.PeriodDtype(parts["frequency"]))
        case "intervals":
            return pd.arrays.IntervalArray.from_arrays(parts["left"], parts["right"], parts["closed"])
        case "array":
            return pd.array(parts["array"], parts["array"].dtype)
    raise ValueError("that kind is unknown")
