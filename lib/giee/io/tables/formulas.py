"""Keeping a spreadsheet from running a table's text as a formula, by an apostrophe that ``read`` takes off again."""

import re

# A spreadsheet may cut the line at another delimiter than ours, so a formula could begin after any of them.
START = r"(?:^|(?<=[,;|\t\r\n]))"
# A sign before a plain number, or alone, is harmless. Counting apostrophes in keeps a cell's own through a round trip.
FORMULA = r"""(?=(?:['"]|[^\S\t\r\n])*+(?:[=@＝＠]|[-+＋－](?![\d.]*+(?:$|[,;|\t\r\n]))))"""
UNGUARDED = re.compile(rf"{START}{FORMULA}|^(?='*[\t\r])")
GUARDED = re.compile(rf"{START}'{FORMULA}|^'(?='*[\t\r])")


def guard(cell: str) -> str:
    """Put an apostrophe wherever a formula could begin."""
    return UNGUARDED.sub("'", cell)


def unguard(cell: str) -> str:
    """Undo ``guard``."""
    return GUARDED.sub("", cell) if "'" in cell else cell
