import numpy as np
import pytest

import giee
from giee.io.tables.xyz_columns import is_geographic
from workbook_files import save_xlsx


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
        "GPSLON,GPSLAT",
        "DLON,DLAT",
        "londeg,latdeg",
    ],
)
def test_longitude_and_latitude_are_known_by_their_words(names):
    x, y = names.split(",")
    assert is_geographic(x, y)
    assert not is_geographic(y, x)


@pytest.mark.parametrize(
    "names", ["x,y", "easting,northing", "along,plate", "lon,y", "Longest,Latest", "E,N", "SLON,FLAT", ","]
)
def test_other_names_are_not_geographic(names):
    assert not is_geographic(*names.split(","))


def table_of(names, units=None):
    return giee.Table(np.random.default_rng(0).normal(size=(5, len(names.split(",")))), names.split(","), units)


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        ("Site,LatDD,LonDD,Depth", "LonDD,LatDD,Depth"),
        ("decimalLatitude,decimalLongitude,WaterDepth", "decimalLongitude,decimalLatitude,WaterDepth"),
        ("P,N,E,Z", "E,N,Z"),
        ("UTM_N,UTM_E,elev", "UTM_E,UTM_N,elev"),
        ("YCOORD,XCOORD,mag", "XCOORD,YCOORD,mag"),
        ("cdp_y,cdp_x,t", "cdp_x,cdp_y,t"),
        ("n,x,y,z", "x,y,z"),
        ("a,b,n", "a,b,n"),
        ("E,N,lon,lat,height", "lon,lat,height"),
        ("east,north,lon,lat,height", "lon,lat,height"),
        ("vEast,vNorth,Easting,Northing,alt", "Easting,Northing,alt"),
        ("v_east,v_north,a,b,c", "a,b,c"),
        ("lon,lat,v_east,v_north", "lon,lat,v_east"),
        ("mag_x,mag_y,mag_z,x,y,depth", "x,y,depth"),
        ("lon_err,lat_err,depth_error,lon,lat,depth", "lon,lat,depth"),
        ("long_period,lat,lon,z", "lon,lat,z"),
        ("x,lat,lon,y,z", "x,y,z"),
        ("lon,lat,easting,northing,gravity", "lon,lat,gravity"),
        ("line,fid,x,y,mag", "x,y,mag"),
        ("x,y,time", "x,y,time"),
        ("Inline,Xline,CDP_X,CDP_Y,TWT", "CDP_X,CDP_Y,TWT"),
        ("IL,XL,CDPY,CDPX,Time", "CDPX,CDPY,Time"),
        ("Inline,Crossline,TWT", "Inline,Crossline,TWT"),
        ("shot,trace,x,y,static", "x,y,static"),
        ("GPSLAT,GPSLON,MAG", "GPSLON,GPSLAT,MAG"),
        ("LatD,LatM,LonD,LonM,LatDD,LonDD,FAA", "LonDD,LatDD,FAA"),
        ("DLAT,DLON,FAA", "DLON,DLAT,FAA"),
        ("dlat,dlon,lat,lon,z", "lon,lat,z"),
        ("date,a,b,c", "a,b,c"),
        ("depth,a,b", "a,b,depth"),
        ("segment,a,b,c", "a,b,c"),
        ("x,y,Segment_ID,time", "x,y,time"),
    ],
)
def test_columns_are_chosen_by_whole_words(names, chosen):
    assert ",".join(giee.map_columns(table_of(names))) == chosen


def test_an_empty_column_does_not_give_way_to_the_numbers_of_the_points():
    values = np.array([[1, 5, 7, 2], [2, 3, 4, 9.0]])
    for empty in range(1, 4):
        table = giee.Table(np.where(np.arange(4) == empty, np.nan, values), ["P", "N", "E", "Z"])
        assert giee.map_columns(table) == ("E", "N", "Z")


def test_units_tell_places_from_speeds():
    assert giee.map_columns(table_of("a,b,c", ["m", "degrees_north", "degrees_east"])) == ("c", "b", "a")
    assert giee.map_columns(table_of("east,north,N,E", ["mm/yr", "mm/yr", "m", "m"])) == ("E", "N", "east")


def test_a_segment_is_never_chosen_even_when_it_comes_back_as_numbers(tmp_path):
    (tmp_path / "a.xyz").write_text(">\n1 5 2\n7 3 4\n>\n2 8 1\n")
    giee.write(tmp_path / "a.csv", giee.read(tmp_path / "a.xyz"))
    table = giee.read(tmp_path / "a.csv")
    assert (table.names[0], giee.map_columns(table)) == ("segment", ("column1", "column2", "column3"))
    with pytest.raises(ValueError, match="needs three columns"):
        giee.map_columns(table_of("x,y,segment"))


@pytest.mark.parametrize(
    ("text", "lacking"),
    [
        ("lat_deg,lat_min,lon_deg,lon_min,z\n32,5.5,35,10.5,1\n", "lat_min and lon_min"),
        ("LatD,LatM,LonD,LonM,z\n32,5.5,35,10.5,1\n", "LatM and LonM"),
        ("LATD,LOND,LATM,LONM,z\n32,35,5.5,10.5,1\n", "LATM and LONM"),
        ("lat,a,lon,b,z\n32,5.5,-35,10.5,1\n", "a and b"),
        ("lat (deg),lat (min),lon (deg),lon (min),z\n32,5.5,35,10.5,1\n", r"lat \(min\) and lon \(min\)"),
        ("Latitude,,Longitude,,z\ndeg,min,deg,min,m\n32,5.5,35,10.5,1\n", "min and min_4|column2 and column4"),
        ("lat ns lon ew z\n32.5 N 35.5 W 1\n", "ew"),
    ],
)
def test_an_angle_in_several_columns_is_not_mapped_by_its_first(tmp_path, text, lacking):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(ValueError, match=f"without ({lacking}): put each angle in one column"):
        giee.map_columns(giee.read(tmp_path / "a.txt"))


@pytest.mark.parametrize("parts", [["deg", "min", "sec"], "DMS", ["Degrees", "Minutes", "Seconds"], "°'\""])
def test_angles_under_merged_headings_are_not_mapped_by_their_degrees(tmp_path, parts):
    headings = [["Latitude", None, None, "Longitude", None, None, "Depth"], [*parts, *parts]]
    save_xlsx(tmp_path / "a.xlsx", {"a": [*headings, [32, 5, 1.5, 35, 9, 2, 7], [33, 50, 3, 37, 1, 8.5, 4]]})
    with pytest.raises(ValueError, match="the angles are split over columns"):
        giee.map_columns(giee.read(tmp_path / "a.xlsx"))


def test_degrees_and_minutes_with_no_names_get_a_warning(tmp_path):
    (tmp_path / "a.txt").write_text("32 5.5 35 10.5 100\n32 7.25 35 12 120\n")
    with pytest.warns(UserWarning, match="look like degrees and minutes"):
        giee.map_columns(giee.read(tmp_path / "a.txt"))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("names", ["lon,lat,depth_m,t", "lat,lon,depth (m),t", "lat,lon,min,max", "x,y,m,t"])
def test_whole_degrees_beside_small_numbers_are_mapped(tmp_path, names):
    (tmp_path / "a.csv").write_text(f"{names}\n32,35,5.5,1\n34,38,10.5,7\n")
    assert set(giee.map_columns(giee.read(tmp_path / "a.csv"))[:2]) == set(names.split(",")[:2])
