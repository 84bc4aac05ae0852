"""Damaged and oversized files, each read under a cap on memory and time."""

import ast
import bz2
import gzip
import io
import json
import lzma
import multiprocessing
import re
import struct
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest
import rasterio
from PIL import Image

import giee
from capped import READ_ALL, run_capped

MEBIBYTE = bytes(2**20)


def npy(shape):
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape})
    return file.getvalue()


def zipped(name, content, method=zipfile.ZIP_DEFLATED, claimed=None):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method, compresslevel=1) as archive:
        archive.writestr(name, content)
        archive.getinfo(name).file_size = claimed or len(content)
    return file.getvalue()


def picture(kind, **options):
    Image.new("L", (3, 3)).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def png(side):
    header = b"IHDR" + struct.pack(">II", side, side) + picture("PNG")[24:29]
    return picture("PNG")[:12] + header + struct.pack(">I", zlib.crc32(header)) + picture("PNG")[33:]


def tiff(side, **options):
    size = b"([\0\1]\1)[\3\4]\0\1\0\0\0\3\0\0\0"  # the tags of width and length
    return re.sub(size, lambda tag: tag[1] + struct.pack("<HII", 4, 1, side), picture("TIFF", **options))


def geotiff(side, count=1, **options):
    """A file with no samples, which stand for zeros."""
    place = {"transform": rasterio.Affine.scale(2, -2), "width": side, "height": side, "count": count}
    with rasterio.MemoryFile() as file:
        file.open(driver="GTiff", dtype="int16", sparse_ok=True, **place, **options).close()
        return file.read()


def classic_netcdf(length, count=1):
    """A header of ``count`` variables of doubles, which all start at the same place."""
    header = b"CDF\1" + struct.pack(">4I4s5I", 0, 10, 1, 1, b"x", length, 0, 0, 11, count)
    return header + struct.pack(">I4s7I", 1, b"z", 1, 0, 0, 0, 6, 8, 0) * count


def hdf5(fill):
    with h5py.File(content := io.BytesIO(), "w") as file:
        fill(file)
    return content.getvalue()


def swelling_chunk(file):
    """Four bytes by its header, and a gibibyte when it is inflated."""
    packer = zlib.compressobj()
    first, next_ = (packer.compress(MEBIBYTE) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    file.create_dataset("x", (4,), "u1", compression="gzip").id.write_direct_chunk((0,), first + next_ * 1023)


def endless_heap():
    """The heap of strings has free space of no length, over which the HDF5 library steps for ever."""
    content = bytearray(hdf5(lambda file: file.update(x="text")))
    start = content.index(b"GCOL") + 40
    content[start : start + 16] = bytes(16)
    return content


def seplib(header):
    return header + b"\x0c\x0c\x04" + bytes(4)


LIMIT = "unpacks to .*the limit"
REFUSALS = {
    "a.npy.gz": (lambda: gzip.compress(MEBIBYTE) * 1000, LIMIT),
    "a.H.xz": (lambda: lzma.compress(MEBIBYTE) * 1000, LIMIT),
    "a.csv.bz2": (lambda: bz2.compress(MEBIBYTE) * 10_000, "limit of 536870912"),
    "a.zip": (lambda: zipped("a.csv", MEBIBYTE * 513), "limit of 536870912"),
    "bzip2.zip": (lambda: zipped("a.csv", b"1,2", zipfile.ZIP_BZIP2), "only Deflate"),
    "a.npz": (lambda: zipped("x.npy", npy((2**28,)), claimed=2**31 + 128), LIMIT),
    "a.npy": (lambda: npy((10**6, 10**6)), "needs 8000000000000 bytes"),
    "header.npy": (lambda: b"\x93NUMPY\2\0\xff\xff\xff\xff{", "not a NumPy array"),
    "axes.npy": (lambda: npy((1,) * 65) + bytes(8), "64"),
    "a.png": (lambda: png(11_000), "cannot hold 11000 × 11000"),
    "huge.png": (lambda: png(12_000), "limit of 134217728 pixels"),
    "a.jpg": (lambda: picture("JPEG").replace(b"\x08\0\3\0\3", b"\x08\x27\x10\x27\x10"), "cannot hold 10000 × 10000"),
    "a.tif": (lambda: tiff(11_000), "cannot hold 11000 × 11000"),
    "deflated.tif": (lambda: tiff(12_000, compression="tiff_adobe_deflate"), "limit of 134217728 pixels"),
    "sparse.tif": (lambda: geotiff(100_000), LIMIT),
    "no_data.tif": (lambda: geotiff(15_000, nodata=0), LIMIT),
    "bands.tif": (lambda: geotiff(1, 10_001), "10000 bands"),
    "tiles.tif": (lambda: geotiff(2, tiled=True, blockxsize=2**14, blockysize=2**14), "tiles are far larger"),
    "esri.asc": (lambda: b"ncols 99999 nrows 99999 xllcorner 0 yllcorner 0 cellsize 1 1", "truncated"),
    "surfer.grd": (lambda: b"DSAA 99999 99999 0 1 0 1 0 1 1", "truncated"),
    "surfer6.grd": (lambda: struct.pack("<4s2h6d", b"DSBB", 32767, 32767, 0, 1, 0, 1, 0, 1), LIMIT),
    "classic.nc": (lambda: classic_netcdf(2**31 - 1), "truncated"),
    "overlap.nc": (lambda: classic_netcdf(2**17, 10_000) + MEBIBYTE, "variables overlap"),
    "a.nc": (lambda: hdf5(lambda f: f.create_dataset("x", (10**4, 10**4), "f8", compression="gzip")), LIMIT),
    "chunk.h5": (lambda: hdf5(swelling_chunk), "damaged|cannot be read as HDF5"),
    "heap.h5": (endless_heap, "damaged|cannot be read as HDF5"),
    "loop.h5": (lambda: hdf5(lambda f: f.update(itself=f)), "linked twice"),
    "deep.h5": (lambda: hdf5(lambda f: f.create_group("a/" * 102)), "too deep"),
    "link.h5": (lambda: hdf5(lambda f: f.update(x=h5py.ExternalLink("b.h5", "x"))), "link to the file b.h5"),
    "apart.h5": (lambda: hdf5(lambda f: f.create_dataset("x", (4,), "u1", external="b.bin")), "in other files"),
    "words.h5": (lambda: hdf5(lambda f: f.update(x=["a" * 10**5] + ["b"] * 10**4)), "too long to pad"),
    "a.H": (lambda: seplib(b"n1=1 " + b"history " * 2**21), "does not end within 16777216"),
    "sizes.H": (lambda: seplib(b"n1=1e300 n2=1e300"), "truncated"),
    "axes.H": (lambda: seplib(b"n1=1 n100=2"), "more than 9 axes"),
    "text.H": (lambda: b"n1=1 data_format=ascii_int\x0c\x0c\x04" + b"12 " * 2 * 10**7, "longer than its header"),
    "a.sgy": (
        lambda: bytes(3220) + struct.pack(">HHH", 65535, 0, 5) + bytes(278) + b"\x7f\xff" + MEBIBYTE,
        "truncated",
    ),
    "a.su": (lambda: b"\xff" * 300, "truncated"),
    "fields.sgy": (lambda: bytes(3224) + b"\0\1" + b"\7" * 274 + b"\2" + b"\7" * 99 + MEBIBYTE, "truncated"),
    "texts.sgy": (lambda: bytes(3224) + b"\0\1" + bytes(278) + b"\xff\xff" + b"@" * 2**27, "give samples=|truncated"),
    "self.rsf": (lambda: b"1 " * 2**23 + b"n1=1 esize=0 in=self.rsf", "does not end within 16777216"),
    "own.rsf": (lambda: b"1 " * 2**22 + b"n1=1e9 esize=0 in=own.rsf", "holds 4194304 numbers"),
    "download": (lambda: zipped("a.csv", MEBIBYTE * 513), "limit of 536870912"),
    "wide.csv": (lambda: b"1," * 16_384 + b"1", "limit of 16384"),
    "line.csv": (lambda: b"1" * (2**20 + 1), "limit of 1048576"),
    "lines.csv": (lambda: b"\n" * 10**7, "of 10000000 lines, needs at least"),
    "short.csv": (lambda: b"x,y" + b",z" * 16_000 + b"\n" + b"1.5,2.5\n" * 10**4, "fall short"),
    "words.csv": (lambda: b"1,b\n" * 10**4 + b"1," + b"a" * 10**5, "too long to pad"),
    "remarks.txt": (lambda: b"1 # " * 200_000 + b'"', "limit of 16384"),
    "quotes.txt": (lambda: b"1'" * 200_000 + b" a b", "no rows of numbers"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    for name, (make, _) in REFUSALS.items():
        (folder / name).write_bytes(make())
    return json.loads(run_capped(READ_ALL, folder, seconds=60))


@pytest.mark.long
def test_a_file_past_a_limit_is_refused_in_little_memory_and_time(answers):
    assert {name: answers[name] for name, (_, cause) in REFUSALS.items() if not re.search(cause, answers[name])} == {}


@pytest.mark.long
def test_a_damaged_file_gives_a_value_error_or_an_answer():
    *faults, tally = run_capped("import mutation; mutation.campaign(40)", seconds=60).splitlines()
    assert faults == []
    assert min(ast.literal_eval(tally)[outcome] for outcome in ("read", "refused")) > 100


@pytest.mark.parametrize("command", ["touch ran |", "| touch ran", "< a.H touch ran |", "$(touch ran)", "`touch ran`"])
def test_a_header_is_never_run_as_a_command(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.H").write_text(f'n1=1 in="{command}"')
    with pytest.raises(ValueError, match="never run" if "|" in command else "missing"):
        giee.read("a.H")
    assert not (tmp_path / "ran").exists()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_and_forks_each_get_the_verdict_on_their_own_hdf5_file(tmp_path):
    giee.write(tmp_path / "good.h5", 7)
    (tmp_path / "bad.h5").write_bytes(b"no")
    paths = [tmp_path / "good.h5", tmp_path / "bad.h5"] * 4
    with ThreadPoolExecutor(4) as threads:
        futures = [threads.submit(giee.read, path) for path in paths]
    assert [future.exception() is None for future in futures] == [True, False] * 4
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(giee.read, paths[::2]) == [7] * 4
    assert giee.read(paths[0]) == 7
