"""The argument parser of the ``giee`` command: its subcommands, their flags and their help."""

import argparse
import ast
import contextlib
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from giee.cli import bundling, files, gridding, jobs, new, traces


class _OneLineErrorParser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse the words, of which -3.4e38 is a number. argparse takes it for a flag, unless a space comes first."""
        words = list(sys.argv[1:] if args is None else args)
        for place, word in enumerate(words[: words.index("--") if "--" in words else None]):
            if re.fullmatch(r"-((\d+\.?\d*|\.\d+)e[-+]?\d+|\d+\.|inf|infinity)", word, re.IGNORECASE):
                words[place] = f" {word}"
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see `{self.prog} --help`\n")


class _VersionAction(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"giee {version('giee')}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    top = _OneLineErrorParser(
        prog="giee",
        description="Start a reproducible paper, or run a whole job on files. Formats go by their extensions.",
        epilog="example: giee grid soundings.csv bottom.h5 --picture bottom.png",
    )
    top.add_argument("--version", action=_VersionAction, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[[argparse.Namespace], None], **paths: str) -> Callable[..., Any]:
        text = inspect.getdoc(run) or ""
        one = commands.add_parser(
            run.__name__, help=text.partition("\n")[0], description=text, formatter_class=argparse.RawTextHelpFormatter
        )
        one.set_defaults(run=run, picture=None, clip=99.0)
        for name, meaning in paths.items():
            one.add_argument(name, type=Path, metavar=name.upper(), help=meaning)
        if "output" in paths:
            one.add_argument("--picture", "--plot", type=Path, metavar="FILE", help="also draw the result")
        if run not in (new.new, bundling.bundle):
            meaning = "an option for reading an ambiguous input, such as decimal=,"
            one.add_argument(
                "--read", type=_key_and_value, action="append", default=[], metavar="KEY=VALUE", help=meaning
            )
        return one.add_argument

    option = command(new.new, folder="where to write it")
    option("--book", action="store_true", help="a working copy of the whole book, in place of a small paper")

    option = command(bundling.bundle)
    option("paper", type=Path, nargs="?", metavar="PAPER", help="its .tex file, if the project has several")
    option("-o", "--output", type=Path, metavar="FILE", help="a .zip or .tar.gz; by default PAPER.zip")
    option("--data", choices=["auto", "real", "standin"], default="auto", help="as for scons (auto)")

    command(files.info)("inputs", type=Path, nargs="+", metavar="FILE")
    command(files.convert, input="the file to read", output="the file to write")

    option = command(files.plot, input="the file to draw")
    option("picture", type=Path, nargs="?", metavar="PICTURE", help="a .png, .pdf or .svg; by default INPUT.png, here")
    option("--clip", type=_percentage, metavar="PERCENT", help="the share of the values that the scale spans (99)")

    option = command(gridding.grid, input="a table with a row for each point", output="the map")
    option("--columns", nargs="+", metavar="NAME", help="x, y and z, by name or by number from 1")
    for axis in "xyz":
        option(f"-{axis}", f"--{axis}", metavar="NAME", help=f"the column of {axis} alone")
    option("--shape", type=int, nargs=2, metavar=("NY", "NX"), help="by default, about a square cell for each point")
    option("--region", type=float, nargs=4, metavar=("WEST", "EAST", "SOUTH", "NORTH"), help="by default, all points")
    option("--robust", action=argparse.BooleanOptionalAction, default=True, help="ignore spikes (the default)")
    option("--drift", action="store_true", help="remove a ship's tracks; the rows must be in the survey's order")
    option("--smoothing", type=float, default=1.0, metavar="FACTOR", help="scales the smoothing length (1)")
    meaning = "nodes further than this from every point are NaN; in the unit of y, so in degrees if geographic"
    option("--max-distance", type=float, metavar="DISTANCE", help=meaning)
    meaning = "x and y are longitude and latitude; by default, if they are named so"
    option("--geographic", action=argparse.BooleanOptionalAction, help=meaning)

    option = command(jobs.fill, input="a grid with holes", output="the grid without them")
    option("--roughener", choices=["laplacian", "gradient", "pef"], default="laplacian", help="(laplacian)")
    option("--missing", type=float, metavar="VALUE", help="a value that marks a hole, as NaN does")

    command(traces.interpolate, input="seismic traces, of which some are dead", output="the traces, with those filled")

    option = command(jobs.unwrap, input="complex values, or their phase in radians", output="the phase, in radians")
    option("--robust", action="store_true", help="keep the errors of noisy patches from spreading")

    option = command(jobs.decon, input="a trace, or several", wavelet="the pulse in them", output="the reflectivity")
    option("--sigma", "--noise", type=float, default=0.5, help="the noise, as a fraction of the data (0.5)")
    option("--zero", type=int, metavar="INDEX", help="the wavelet's sample at time zero, counted from 0")
    return top


def _percentage(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < (value := float(text)) <= 100:
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a percentage above 0 and at most 100")


def _key_and_value(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE, and parse the value as a Python literal if it is one."""
    key, is_pair, value = text.partition("=")
    if not is_pair:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    try:
        return key, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key, value
