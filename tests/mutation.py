"""Seeded damage to a small file of every format that is read. For a long campaign: python tests/mutation.py 5000"""

import random
import re
import struct
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
from PIL import Image

import giee
from giee.rules.datasets.registry import read_registry
from giee.rules.project.graph import Chapter
from giee.rules.store.locks import differences, read_lock
from giee.rules.store.records import read_record
from workbook_files import edited

SAMPLES = Path(__file__).parent / "format1"
CASES = Path(__file__).parent / "io" / "cases"
AXES = (giee.Axis(-0.1, 0.3, "offset", "km"), giee.Axis(0.5, 0.004, "time", "s"))
GRID = giee.Grid(np.sin(np.arange(24, dtype=np.float32)).reshape(4, 6), AXES, "strain", "µm/m")
MAP = giee.Grid(GRID.values, [giee.Axis(10, 2, "y", "m"), giee.Axis(5, 2, "x", "m")], "z", "m", crs=32633)
TABLE = giee.Table(GRID.values[:, :2], ["x", "z"], ["km", "m"], {"station": list("ABCD")})
WRITTEN = "a.h5 a.H a.rsf a.sgy a.su a.npy a.npz a.png a.jpg a.tif a.csv a.xyz a.rsf.gz a.npy.xz a.csv.bz2"
SEALED = (".gz", ".xz", ".bz2", ".zip", ".xlsx", ".ods", ".png", ".json")  # every byte that matters is under a checksum
# Between rows or traces.
MAY_BE_CUT = (".csv", ".xyz", ".txt", ".las", ".m77t", ".sgy", ".su", "text.H", "text.grd", ".asc", ".toml", ".lock")
MAY_BE_CUT += ("unnamed",)
WORDS = [b"0", b"-1", b"9" * 12, b"9" * 400, b"1e999", b"nan", b"null", b"[]", b'"', b"\n", b",", b"|", b"\xff" * 4]


def make_samples(folder):
    for name in WRITTEN.split():
        giee.write(folder / name, GRID)
    for name in "table.npz", "table.h5", "table.csv":
        giee.write(folder / name, TABLE)
    giee.write(folder / "pages.tif", np.stack([GRID.values] * 2))
    giee.write(folder / "unnamed", GRID, format="su")
    for method in "tiff_lzw", "tiff_adobe_deflate":
        Image.fromarray(GRID.values).save(folder / f"{method}.tif", compression=method)
    for name in "scaled.tif", "two_bands.tif", "big_endian_deflate_f4.tif", "classic.nc", "default_fill.nc":
        (folder / name).write_bytes((CASES / name).read_bytes())
    (folder / "text.grd").write_bytes((CASES / "surfer.grd").read_bytes())
    giee.write(folder / "map.tif", MAP)
    giee.write(folder / "map.nc", MAP)
    giee.write(folder / "map.asc", giee.Grid(MAP.values, MAP.axes))
    giee.write(folder / "surfer7.grd", MAP, format="surfer")
    header = struct.pack("<4s2h6d", b"DSBB", 6, 4, 0, 5, 0, 3, -1, 1)
    (folder / "surfer6.grd").write_bytes(header + GRID.values.astype("<f4").tobytes())
    with h5py.File(folder / "theirs.nc", "w") as file:
        file["x"], file["names"] = np.arange(6.0), ["a", "b"]
        file["x"].make_scale("x")
        values = file.create_dataset("z", data=(99 * GRID.values).astype("i2"), compression="gzip", shuffle=True)
        values.attrs.update(scale_factor=0.5, _FillValue=0, units="m")
        values.dims[1].attach_scale(file["x"])
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.H"), (folder / "a.H").read_bytes(), zipfile.ZIP_DEFLATED)
    for name in "ibm_unnormalized.sgy", "stray_revision_2.sgy", "mixed_order.su", "self.asc":
        (folder / name).write_bytes((Path(__file__).parent / "io/cases" / name).read_bytes())
    revised = bytearray((folder / "a.sgy").read_bytes() + bytes(3200))  # revision 2.1, with an offset and a trailer
    revised[3500:3502], revised[3512:3532] = b"\2\1", b"".join(map(int.to_bytes, (4, 3600, 1), (8, 8, 4)))
    (folder / "revised.sgy").write_bytes(revised)
    (folder / "zip_unnamed").write_bytes((folder / "a.zip").read_bytes())
    (folder / "a.bin").write_bytes(GRID.values.tobytes())
    (folder / "text.H").write_bytes(b"n1=2 n2=2 d1=.5 data_format=ascii_int\x0c\x0c\x041 2\n3 4\n")
    (folder / "typed.txt").write_text('Lake\n# 1990\nno;"x";z\n;km;m\nA;1.209,5;12 m\nB;210,1;n/a\n', "utf-16")
    for name in "geosoft.xyz", "gmt_segments.xyz", "dms.txt", "las_null.las", "short_rows.m77t":
        (folder / name).write_bytes((SAMPLES.parent / "io/cases" / name).read_bytes())
    for extension in "xlsx", "ods":
        (folder / f"a.{extension}").write_bytes(edited(extension, bytes))
    (folder / "data").mkdir()
    for name in "values.h5", "record.json", "figures.lock", "data/registry.toml":
        (folder / name).write_bytes((SAMPLES / name).read_bytes())
    return sorted(path for path in folder.rglob("*") if path.is_file())


def read(path):
    if path.name == "record.json":
        if (record := read_record(path)) is None:
            raise ValueError("spoilt")
        return record
    if path.name == "figures.lock":
        lock, sound = (read_lock(Chapter("", folder / "SConscript")) for folder in (path.parent, SAMPLES))
        found = sound["wave"]["gauge=original"]
        return [list(differences(numbers, found, 0)) for kinds in lock.values() for numbers in kinds.values()]
    if path.name == "registry.toml":
        return list(read_registry(path.parents[1]))
    return giee.read(path, **({"shape": (4, 6), "dtype": "f4"} if path.suffix == ".bin" else {}))


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return (value.values.tobytes(), value.axes, value.label) if isinstance(value, giee.Grid) else repr(value)


def mutated(content, chance):
    """The content cut short; or with bytes changed, dropped or repeated, or a number replaced, up to three times."""
    if chance.random() < 0.1:
        return content[: chance.randrange(len(content))]
    result = bytearray(content)
    busy = [match.start() for match in re.finditer(rb"[^\0 @]", content)]  # not the padding
    for _ in range(chance.randint(1, 3)):
        place = min(max(chance.choice(busy) + chance.randint(-3, 3), 0), len(result) - 1)
        match chance.randrange(8):
            case 0:
                del result[place : place + chance.randint(1, 8)]
            case 1:
                result[place:place] = result[place : place + chance.randint(1, 30)]
            case 2 if number := re.compile(rb"\d+").search(result, place):
                result[number.start() : number.end()] = chance.choice(WORDS)
            case 3 | 4:
                result[place] ^= 1 << chance.randrange(8)
            case _:
                result[place] = chance.choice([0, 127, 128, 255, chance.randrange(256), *b'9"\n,'])
    return bytes(result)


def campaign(count, only=""):
    """Each damaged file must give a ValueError or an answer; the right one, if the format can tell."""
    warnings.simplefilter("ignore")
    tally = Counter(faults=0)
    with tempfile.TemporaryDirectory() as folder:
        for path in make_samples(Path(folder)):
            content, expected = path.read_bytes(), plain(read(path))
            for seed in range(count if re.search(only, path.name) else 0):
                path.write_bytes(damaged := mutated(content, random.Random(seed)))
                is_cut = content.startswith(damaged) and not path.name.endswith(MAY_BE_CUT)
                try:
                    found = plain(read(path))
                    assert found == expected or not (is_cut or path.name.endswith(SEALED)), "a wrong answer"
                    tally["read"] += 1
                except Exception as error:
                    is_refusal = isinstance(error, ValueError) and "more memory than is free" not in str(error)
                    tally["refused" if is_refusal else "faults"] += 1
                    tally["stopped HDF5"] += "the HDF5 library" in str(error)
                    if not is_refusal:
                        print(f"{path.name}, seed {seed}: {error!r:.150}", flush=True)
    print(dict(tally))


if __name__ == "__main__":
    campaign(int(sys.argv[1]), *sys.argv[2:])
