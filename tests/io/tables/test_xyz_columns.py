import pytest

from giee.io.tables.xyz_columns import is_geographic


@pytest.mark.parametrize(
    "names",
    [
        "lon,lat",
        "LON,LAT",
        "LonDD,LatDD",
        "LONDD,LATDD",
        "Longitude (deg),Latitude (deg)",
        "decimalLongitude,decimalLatitude",
        "GPSLong,GPSLat",
        "lng_wgs84,lat_wgs84",
    ],
)
def test_longitude_and_latitude_are_known_by_their_words(names):
    x, y = names.split(",")
    assert is_geographic(x, y)
    assert not is_geographic(y, x)


@pytest.mark.parametrize("names", ["x,y", "easting,northing", "along,plate", "lon,y", "Longest,Latest", "E,N", ","])
def test_other_names_are_not_geographic(names):
    assert not is_geographic(*names.split(","))
