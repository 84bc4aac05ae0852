"""A Grid's coordinate reference system, which is kept as text, and its forms in GDAL and in netCDF's attributes."""

import re
from collections.abc import Mapping
from typing import Any

CODE = re.compile(r"([A-Za-z][\w]*):(\w+)")
WKT = re.compile(r"[A-Za-z_]+\s*\[.*\]", re.DOTALL)
CODE_OF_WKT = re.compile(r'(?:AUTHORITY|ID)\["EPSG",\s*"?(\d+)"?\]\s*\]$')


def as_crs(value: Any) -> str | None:
    """Return a reference system as text: a code such as "EPSG:32633" if it states one, and None if it is empty."""
    if isinstance(value, int):
        return f"EPSG:{value}"
    text = value.to_wkt() if hasattr(value, "to_wkt") else value
    if text is not None and not isinstance(text, str):
        raise ValueError(f'crs must be a code such as "EPSG:32633", WKT or a PROJ string, not {value!r}')
    text = str(text or "").strip()
    if code := CODE_OF_WKT.search(text):
        return f"EPSG:{code[1]}"
    return text.upper() if CODE.fullmatch(text) else text or None


def combined_crs(left: str | None, right: str | None) -> str | None:
    """Return the system of a result of two Grids. Only codes can clash, since WKT has many spellings of one system."""
    if left and right and left != right and CODE.fullmatch(left) and CODE.fullmatch(right):
        raise ValueError(f"the Grids' projections differ: {left} and {right}. To ignore that, use their .values")
    return left or right


def to_rasterio(crs: str) -> Any:
    """Return rasterio's CRS of this text, which may come from a file and so is never taken for a path or a URL."""
    import rasterio
    from rasterio.crs import CRS

    try:
        with rasterio.Env():
            if code := CODE.fullmatch(crs):
                return CRS.from_user_input(f"urn:ogc:def:crs:{code[1]}::{code[2]}")
            if WKT.fullmatch(crs):
                return CRS.from_wkt(crs)
            if crs.startswith("+") and not re.search(r"init=(?!epsg:)|[/\\]", crs):
                return CRS.from_proj4(crs)
    except ValueError:
        pass
    raise ValueError(f'the crs {crs[:80]!r} is not a known code such as "EPSG:32633", nor WKT, nor a PROJ string')


def mapping_attributes(crs: str) -> dict[str, str]:
    """Return the attributes of a netCDF grid mapping: CF's name for the WKT, and the one that GMT reads."""
    return dict.fromkeys(("crs_wkt", "spatial_ref"), crs if WKT.fullmatch(crs) else to_rasterio(crs).to_wkt())


def crs_of_mapping(texts: Mapping[str, str]) -> str | None:
    """Return the system that the text attributes of a netCDF grid mapping state, if they do."""
    keys = "crs_wkt spatial_ref esri_pe_string epsg_code proj4 proj4_string proj4text proj4_params"
    return as_crs(next((texts[key] for key in keys.split() if texts.get(key)), None))
