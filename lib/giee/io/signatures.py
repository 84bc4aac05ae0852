"""Telling from a file's first bytes which grid it is, or which known format that giee does not read."""

import codecs
import re
import struct
from pathlib import Path

HEAD_BYTES = 2**16
# By the format that reads them. They go by content, since their extensions, such as .grd, .asc and .txt, are shared.
GRIDS = {
    "netcdf": rb"CDF[\x01\x02]|\x89HDF",
    "surfer": rb"DSBB[\0-\xff]{0,52}\0|DSRB\x04\0\0\0|\s*DSAA\s+\d",
    "esri": rb"(?i)(\s*(n(cols|rows)|[xy]llc(orner|enter)|cellsize|d[xy]|nodata_value)[ \t]+[-+.\d]\S*){2}",
}
TO_GEOTIFF = "convert it to GeoTIFF with gdal_translate"
TO_CSV = "save its table as .csv"
TO_SEGY = "convert it to SEG-Y"
FROM_MATLAB = "load it with scipy.io.loadmat, or with h5py if it is of version 7.3"
# What each is called, how it starts, its extensions, and what to do. An extension alone names only a binary file.
UNREAD = [
    ("a MATLAB file", rb"MATLAB \d\.\d MAT-file", ".mat", FROM_MATLAB),
    ("SEG-2", rb"\x55\x3a[\x01\x02]\0|\x3a\x55\0[\x01\x02]", ".sg2 .seg2", f"{TO_SEGY}, as ObsPy can"),
    ("SEG-D", None, ".sgd .segd", TO_SEGY),
    (
        "miniSEED",
        rb"\d{6}[DRQM][ \0].{12,13}[\x07\x08]|MS\x03",
        ".mseed .miniseed .seed",
        f"{TO_SEGY}, as ObsPy can",
    ),
    ("a SAC seismogram", None, ".sac", f"{TO_SEGY}, as ObsPy can"),
    ("a radar record", None, ".dzt .rd3 .rd7 .dt1", TO_SEGY),
    ("a DLIS well log", rb"[ \d]{4}V1\.\d\dRECORD", ".dlis .lis", "load it with dlisio"),
    ("a LAS point cloud of lidar", rb"LASF.{0,90}\0", ".laz", f"{TO_CSV}, as PDAL can"),
    ("a Geosoft database", rb"!CBD", ".gdb", "export it as XYZ"),
    (
        "a Geosoft GXF grid",
        rb"(?=.*^#POINTS *\r?$)(?=.*^#ROWS *\r?$)",
        "",
        TO_GEOTIFF,
    ),
    ("a ZMAP+ grid", rb"(![^\n]*\n|\s)*+@[^\n]*,\s*GRID\s*,", "", TO_GEOTIFF),
    ("a GRASS ASCII grid", rb"\s*(proj:[^\n]*\s+zone:[^\n]*\s+)?north:\s*\S+\s+south:", "", TO_GEOTIFF),
    ("a CPS-3 grid", rb"FSASCI ", "", "export it as an ESRI ASCII grid"),
    (
        "an IRAP grid",
        rb"\s*-996 +\d+ +\S+ +\S+\s*\n(\s*\S+){8}(\s+0){7}\s|\0\0\0\x20\xff\xff\xfc\x1c",
        "",
        "export it as an ESRI ASCII grid",
    ),
    ("an ER Mapper header", rb"\s*DatasetHeader\s+Begin", "", TO_GEOTIFF),
    ("an ENVI header", rb"ENVI\s*\n.*^samples\s*=", "", TO_GEOTIFF),
    ("an ERDAS Imagine raster", rb"EHFA_HEADER_TAG", "", TO_GEOTIFF),
    ("an ESRI binary grid", None, ".adf .flt .bil", TO_GEOTIFF),
    # Its first record has codes, six characters wide, for its pattern, projection, two units and four sides.
    ("a USGS DEM", rb"[^\n]{150}[ 14]{6}[ \d-]{6}[^\n]{366}[ 0-3]{6}[ 12]{6}[ 4]{6} *-?\d*\.\d+[DE]", "", TO_GEOTIFF),
    ("a DTED elevation tile", rb"UHL1\d{7}[EW]\d{7}[NS]", ".dt0 .dt2", TO_GEOTIFF),
    ("a binary elevation model, such as GTOPO30's", None, ".dem", TO_GEOTIFF),
    ("a GDAL virtual raster (VRT)", rb"\s*(<\?xml[^>]*>\s*)?<VRTDataset", "", TO_GEOTIFF),
    ("JPEG 2000", rb"\0\0\0\x0cjP  ", "", TO_GEOTIFF),
    ("GRIB", rb"GRIB...[\x01\x02]", ".grib .grb .grib2 .grb2", TO_GEOTIFF),
    ("HDF4", rb"\x0e\x03\x13\x01", "", "convert it with h4toh5 or gdal_translate"),
    ("netCDF of 64-bit data (CDF-5)", rb"CDF\x05", "", "convert it with nccopy -k nc4"),
    ("a shapefile", rb"\0\0\x27\x0a\0{20}", "", f"{TO_CSV}, as ogr2ogr can"),
    ("a GeoPackage or other SQLite database", rb"SQLite format 3\0", "", f"{TO_CSV}, as ogr2ogr can"),
    ("GeoJSON", rb'\s*\{.{0,1000}"type"\s*:\s*"Feature', "", f"{TO_CSV}, as ogr2ogr can"),
    ("an EDI file of magnetotellurics", rb"\s*>HEAD\s.*>=DEFINEMEAS", "", TO_CSV),
    ("Parquet", rb"PAR1\x15", "", TO_CSV),
    ("FITS", rb"SIMPLE  = +T", "", "load it with astropy"),
    ("a PDF document", rb"%PDF-\d", "", TO_CSV),
    ("a web page", rb"(?i)\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)", "", "download the file itself"),
    ("XML", rb"\s*<\?xml\s", "", TO_CSV),
]


def grid_format(file: Path) -> str | None:
    """Return the format of a grid whose extension does not tell, or None if the file is no such grid."""
    head = _head(file)
    return next((kind for kind, start in GRIDS.items() if re.match(start, head)), None)


def refuse_unread_format(file: Path) -> None:
    """Raise a ValueError that names the file's format, if it is a known one that giee does not read."""
    head, extension = _head(file), file.suffix.lower()
    found = [
        (name, advice) for name, start, _, advice in UNREAD if start and re.match(start, head, re.DOTALL | re.MULTILINE)
    ]
    if _is_geosoft_grid(head, file.stat().st_size, extension):
        found.append(("a Geosoft grid", "export it as GeoTIFF or a Surfer grid, or load it with Harmonica"))
    if _is_gmt_binary(head, file.stat().st_size):
        found.append(("a grid in GMT's native binary format", "convert it to netCDF with gmt grdconvert"))
    if b"\0" in head:
        found += [(name, advice) for name, _, extensions, advice in UNREAD if extension in extensions.split()]
    if found:
        raise ValueError(f"{file} is {found[0][0]}, which giee does not read: {found[0][1]}") from None


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return head.decode("utf-16", "replace").encode()
    return head.removeprefix(codecs.BOM_UTF8)


def _is_geosoft_grid(head: bytes, size: int, extension: str) -> bool:
    """It has no signature. It starts with a sample's size (plus 1024 if compressed) and kind, two counts and ±1."""
    if len(head) < 512:
        return False
    width, kind, along, across, order = struct.unpack_from("<5i", head)
    fits = width & ~1024 in (1, 2, 4, 8) and 0 <= kind <= 3 and min(along, across) > 0 and order in (1, -1)
    # The numbers of a Seismic Unix trace can fit that too.
    return fits and (extension == ".grd" or size == 512 + along * across * width)


def _is_gmt_binary(head: bytes, size: int) -> bool:
    """It has no signature. Its header of 892 bytes starts with two counts, and the registration."""
    if len(head) < 892:
        return False
    nx, ny, registration = struct.unpack_from("<3i", head)
    return min(nx, ny) > 0 and registration in (0, 1) and size - 892 in (nx * ny * width for width in (1, 2, 4, 8))
