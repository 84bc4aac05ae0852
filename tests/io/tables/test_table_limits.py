"""Oversized and damaged logs, surveys and workbooks, each read under a cap on memory and time."""

import json
import random
import re

import pytest

import giee
from capped import READ_ALL, run_capped
from mutation import mutated
from workbook_files import edited

LOG = b"~V\nVERS. 2.0 :\nWRAP. NO :\n~C\n"


def with_cell(place):
    row = b'<row><c r="%s"><v>1</v></c></row></sheetData>' % place
    return edited("xlsx", lambda xml: xml.replace(b"</sheetData>", row))


def repeated(rows, columns):
    row = b'<table:table-row table:number-rows-repeated="%d"><table:table-cell office:value-type="float" ' % rows
    row += b'office:value="1" table:number-columns-repeated="%d"/></table:table-row></table:table>' % columns
    return edited("ods", lambda xml: xml.replace(b"</table:table>", row))


ANSWERS = {
    "bomb.xlsx": (lambda: edited("xlsx", lambda xml: xml + bytes(2**29)), "the limit for a workbook is 536870912"),
    "corner.xlsx": (lambda: with_cell(b"XFD1048576"), "limit of 33554432 cells"),
    "far.xlsx": (lambda: with_cell(b"XFD6000"), "limit of 33554432 cells"),
    "repeats.ods": (lambda: repeated(10**6, 90), "limit of 33554432 cells"),
    "lines.las": (lambda: LOG + b"\n" * 10**7, "lines, needs at least"),
    "curves.las": (lambda: LOG + b"A.m :\n" * 10**5, "limit of 16384"),
    "same.las": (lambda: LOG + b"A.m :\n" * 16_000 + b"~A\n1", "1 values for 16000 curves"),
    "marks.las": (lambda: LOG + (b"A" + b". :" * 10**4 + b"\n") * 100 + b"~A\n1", "1 values for"),
    "wide.las": (lambda: LOG + b"A.m :\n~A\n" + b"1 " * 20_000, "limit of 16384"),
    "lines.m77t": (lambda: b"A\t1\n" * 2 * 10**6, "lines, needs at least"),
    "wide.m77t": (lambda: b"A" + b"\t1" * 10**6, "no MGD77T record"),
    "labels.xyz": (lambda: b"> a\n" + b"1 2\n" * 10**4 + b"> " + b"b" * 10**5 + b"\n1 2", "too long to pad"),
    "angles.txt": (lambda: b"1 2\n" + b"1" + b" " * 10**5 + b"1 N " * 4000, "cells"),
}


@pytest.mark.long
def test_a_table_past_a_limit_is_refused_in_little_memory_and_time(tmp_path):
    for name, (make, _) in ANSWERS.items():
        (tmp_path / name).write_bytes(make())
    answers = json.loads(run_capped(READ_ALL, tmp_path, seconds=60))
    assert {name: answers[name] for name, (_, cause) in ANSWERS.items() if not re.search(cause, answers[name])} == {}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_damage_beneath_a_workbooks_checksums_gives_a_value_error_or_a_table(tmp_path, extension):
    path, outcomes = tmp_path / f"a.{extension}", set()
    for seed in range(40):
        chance = random.Random(seed)
        path.write_bytes(edited(extension, lambda xml, chance=chance: mutated(xml, chance)))
        try:
            outcomes.add(type(giee.read(path)))
        except ValueError as error:
            outcomes.add(str(path) in str(error))
    assert outcomes == {giee.Table, True}
