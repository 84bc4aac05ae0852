"""Reading MGD77T, the tab-delimited exchange format for bathymetry, magnetics and gravity along a ship's track."""

import itertools
import re
from pathlib import Path

from giee._capacity import require_memory
from giee.grids.table import Table
from giee.io.tables.body import LEAST_BYTES_PER_CELL, LEAST_BYTES_PER_LINE, to_table
from giee.io.tables.columns import TextColumn
from giee.io.tables.options import ReadOptions
from giee.io.text import require_text

FIELDS = """SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO BAT_TYPCO BAT_QUALCO
    MAG_TOT MAG_TOT2 MAG_RES MAG_RESSEN MAG_DICORR MAG_SDEPTH MAG_QUALCO GRA_OBS EOTVOS FREEAIR GRA_QUALCO LINEID
    POINTID""".split()  # noqa: SIM905
TEXT_FIELDS = ("SURVEY_ID", "LINEID", "POINTID")
UNITS = (
    {"TIMEZONE": "h", "LAT": "degrees_north", "LON": "degrees_east", "BAT_TTIME": "s"}
    | dict.fromkeys(("CORR_DEPTH", "MAG_SDEPTH"), "m")
    | dict.fromkeys(("MAG_TOT", "MAG_TOT2", "MAG_RES", "MAG_DICORR"), "nT")
    | dict.fromkeys(("GRA_OBS", "EOTVOS", "FREEAIR"), "mGal")
)
OPENING = re.compile(r"\s*+#?(?:SURVEY_ID\t(?:FORMAT_77|TIMEZONE\tDATE\tTIME)|[^\t\n]*+\tMGD77T?)\t", re.IGNORECASE)


def is_mgd77t(path: Path, content: str) -> bool:
    """Tell by its first line whether a text is MGD77T; or by its extension, since the headings may be left out."""
    return bool(OPENING.match(content)) or (path.suffix.lower() == ".m77t" and "\t" in content)


def parse(path: Path, content: str, options: ReadOptions) -> Table:
    """Read the data records, and pass over the survey's header. Fields that are left off a record's end are NaN."""
    count = content.count("\n")
    require_memory((LEAST_BYTES_PER_LINE + LEAST_BYTES_PER_CELL * len(FIELDS)) * count, f"{path}, of {count} lines,")
    names, numbers, records = FIELDS, list[int](), list[list[str]]()
    for number, line in enumerate(content.split("\n"), 1):
        cells = [cell.strip() for cell in line.rstrip().split("\t", len(FIELDS))]
        first, second, *_ = (cell.upper() for cell in [*cells[:2], ""])
        if second in ("FORMAT_77", "MGD77T", "MGD77"):  # the survey's header, in which GMT leaves null bytes
            continue
        require_text(path, line, number)
        if first.lstrip("# ") == "SURVEY_ID":
            heading = ["SURVEY_ID", *(cell.upper() for cell in cells[1:])]
            if not all(heading) or len(set(heading)) < len(heading) or (records and heading != names):
                raise ValueError(f"{path}, line {number}: its fields' names are blank, repeated, or not those above")
            names = heading
        elif any(cells) and not first.startswith(options.comment):
            if not 1 < len(cells) <= min(len(names), len(FIELDS)):
                raise ValueError(
                    f"{path}, line {number}: it is no MGD77T record of 2 to {len(names)} fields, with tabs"
                )
            numbers.append(number)
            records.append(cells)
    if not records:
        raise ValueError(f"{path} holds no MGD77T data records. They are in a .m77t file, and the header in a .h77t")
    fields = itertools.zip_longest(names, itertools.zip_longest(*records, fillvalue=""), fillvalue=("",) * len(records))
    columns = [TextColumn(path, str(name), UNITS.get(str(name), ""), numbers, cells) for name, cells in fields]
    text = [*options.text, *(name for name in TEXT_FIELDS if name in names)]
    return to_table(path, columns, options._replace(decimal=options.decimal or ".", text=text), "\t")[0]
