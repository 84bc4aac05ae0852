"""What the words of a column's name say about it."""

import re


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+")
LONGITUDE = _set("lon long lng longitude longitud")
LATITUDE = _set("lat latitude latitud")
# The words for x and for y, in the pairs that go together.
COORDINATES = (
    (LONGITUDE, LATITUDE),
    (_set("easting eastings utme"), _set("northing northings utmn")),
    (_set("x xcoord xpos xutm utmx"), _set("y ycoord ypos yutm utmy")),
    (_set("east"), _set("north")),
    (_set("e"), _set("n")),
)
HEIGHT = _set("z depth elev elevation height alt altitude sounding value")
# Words that leave a coordinate a coordinate.
NEUTRAL = _set(
    """m km ft feet meters metres deg degrees dd dec decimal in utm wgs nad gps coord coords coordinate pos position
    point grid local map"""
)
UNCERTAINTY = _set("err error errors sig sigma sd std stdev stddev unc uncertainty var variance rms accuracy")
# Words that make a direction the component of a vector, as in v_east.
VECTOR = _set(
    """v u w d b g vel velo velocity speed rate acc accel acceleration disp displacement delta offset shift wind current
    mag field grad gradient slope tilt flux stress strain"""
)
BOOKKEEPING = _set(
    """id no num number index fid fiducial line tie flight station date time timezone year month day hour minute second
    zone type code flag quality qualco cpco typco inline iline xline crossline il xl cdp cmp trace shot sp ffid"""
)
QUANTITY = _set(
    """amplitude anomaly azimuth density dip distance freq frequency gravity mag magnitude name offset phase porosity
    pressure resistivity salinity sigma slowness speed strain temp temperature tide velocity weight"""
)
CONNECTIVE = _set(
    "about above after all and are as at below by for from in is not of on over per the these this to was were with"
)
# Names that are run together in one case, such as GPSLAT, DLON, LATDEG and CDPX.
JOINED = re.compile(
    r"(gps|gnss|d|dd|dec|nav|ship|sta|src|wgs)?(longitude|latitude|long|lon|lat)(d|dd|deg|dec|m|min|s|sec|gps|wgs)?"
    r"|(gps|gnss|cdp|cmp)(x|y|z|alt|elev|height)"
)
TITLE = _set("copyright data example export file map note results sample survey table test values version")


def words(name: str) -> list[str]:
    """Split a name into words in lower case, at each capital and at whatever is not a letter, and at usual joints.

    >>> words("LonDD"), words("GPSLat_2"), words("DLAT"), words("FLAT")
    (['lon', 'dd'], ['gps', 'lat'], ['d', 'lat'], ['flat'])
    """
    found: list[str] = []
    for word in map(str.lower, WORD.findall(name)):
        found += filter(None, joined.groups()) if (joined := JOINED.fullmatch(word)) else [word]
    return found


def is_longitude(name: str) -> bool:
    return not LONGITUDE.isdisjoint(words(name))


def is_latitude(name: str) -> bool:
    return not LATITUDE.isdisjoint(words(name))
