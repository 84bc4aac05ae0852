"""The parts of xarray's DataArrays and Datasets. xarray is imported only when one is met."""

from typing import Any

import numpy as np

from giee.io.hdf5.parts import Parts

PLAIN = (str, int, float, np.number, np.dtype, type(None))


def take_apart(value: Any) -> Parts | None:
    import xarray as xr

    if type(value) is xr.DataArray:
        return "array", {"name": value.name, "variable": value.variable, **_coordinates(value)}
    if type(value) is xr.Dataset:
        variables = {name: array.variable for name, array in value.data_vars.items()}
        return "dataset", {"variables": variables, "attrs": dict(value.attrs), **_coordinates(value)}
    if isinstance(value, xr.Variable):
        # The rest of an encoding describes the file that the values came from, such as its path and its codecs.
        encoding = {key: item for key, item in value.encoding.items() if isinstance(item, PLAIN) and key != "source"}
        data = value.to_base_variable().compute().data
        return "variable", {"dims": value.dims, "data": data, "attrs": dict(value.attrs), "encoding": encoding}
    return None


def _coordinates(value: Any) -> dict[str, Any]:
    import xarray as xr

    indexes = []
    for index, members in value.xindexes.group_by_index():
        if type(index) not in (xr.indexes.PandasIndex, xr.indexes.PandasMultiIndex):
            raise ValueError(f"it has a {type(index).__name__}: remove that with drop_indexes")
        dtypes = {name: each.dtype if isinstance(each.dtype, np.dtype) else None for name, each in members.items()}
        indexes.append((index.to_pandas_index(), index.dim, dtypes))
    variables = {
        name: xr.Variable((), 0, each.attrs, each.encoding)
        if name in value.xindexes
        else each  # its index has the values
        for name, each in value.coords.variables.items()
    }
    return {"coordinates": variables, "indexes": indexes}


def _put_coordinates_together(variables: dict[Any, Any], stored: list[Any]) -> Any:
    import xarray as xr

    indexes: dict[Any, Any] = {}
    for labels, dim, dtypes in stored:
        index: Any
        if type(labels).__name__ == "MultiIndex":
            index = xr.indexes.PandasMultiIndex(labels, dim, {name: dtypes[name] for name in labels.names})
        else:
            ((name, dtype),) = dtypes.items()
            index = xr.indexes.PandasIndex(labels.rename(name), dim, dtype)
        variables |= index.create_variables({name: variables[name] for name in dtypes})
        indexes |= dict.fromkeys(dtypes, index)
    return xr.Coordinates(variables, indexes)


def put_together(kind: str, parts: dict[str, Any]) -> Any:
    import xarray as xr

    if kind == "variable":
        variable = xr.Variable(parts["dims"], parts["data"], parts["attrs"], parts["encoding"])
        if variable.dtype != parts["data"].dtype:  # xarray infers a type for objects
            variable = xr.Variable(parts["dims"], parts["data"], parts["attrs"], parts["encoding"], fastpath=True)
        return variable
    coordinates = _put_coordinates_together(parts["coordinates"], parts["indexes"])
    if kind == "array":
        array = xr.DataArray(parts["variable"], coordinates, name=parts["name"])
        array.encoding = parts["variable"].encoding
        return array
    if kind == "dataset":
        return xr.Dataset(parts["variables"], coordinates, parts["attrs"])
    raise ValueError("that kind is unknown")
