"""The lines that matter in the logs of LaTeX and BibTeX."""

import re
from collections.abc import Callable

_ERROR = re.compile(r"^(?:! *|(?P<file>\S[^:\n]*):(?P<line>\d+): +)(?P<message>.+(?:\n\(\w+\) +.+)*)", re.MULTILINE)
_CONTEXT = re.compile(r"^l\.\d+ (.*)\n *(.*)", re.MULTILINE)
_WARNING = re.compile(
    r"^(?:LaTeX|Package \w+) Warning: ((?:Reference|Citation) .* undefined|Label .* multiply defined|Float too large.*?"
    r"|Label\(s\) may have changed)(?: on input line \d+)?\.|^(Missing character: .*)!",
    re.MULTILINE,
)


def latex_error(log: str, name_of: Callable[[str], str]) -> str | None:
    """The first error, with its place and the text that LaTeX was reading. ``name_of`` renames a file for the user."""
    errors = [*_ERROR.finditer(log)]
    if not errors:
        return "the document has no pages" if "No pages of output" in log else None
    message = re.sub(r"\n\(\w+\) +", " ", errors[0]["message"]).removeprefix("LaTeX Error: ")
    if "(job aborted, no legal \\end found)" in log and message.startswith("Emergency stop"):
        message = r"the document has no \end{document}"
    placed = next((error for error in errors if error["file"] and "Fatal error" not in error["message"]), None)
    if placed and "not found" in message and placed is not errors[0]:  # LaTeX has read on by then, to the next command
        return f"{name_of(placed['file'])}: {message}"
    place = f"{name_of(placed['file'])}, line {placed['line']}: " if placed else ""
    runaway = re.search(r"^Runaway \w+\?\n(.+)", log, re.MULTILINE)
    context = _CONTEXT.search(log, errors[0].start())
    text = runaway[1] if runaway else f"{context[1]}{context[2]}" if context else ""
    return f"{place}{message}\n    {text}".rstrip()


def latex_warnings(log: str) -> list[str]:
    """Those that leave the PDF wrong, such as a reference that is printed as ??."""
    found = [re.sub(r" on page \S+ ", " is ", first or second) for first, second in _WARNING.findall(log)]
    heights = re.findall(r"^Overfull \\vbox \((\d+)\.\d+pt too high", log, re.MULTILINE)
    found += [f"something runs {height} points past the foot of a page" for height in heights if int(height) > 20]
    return [*dict.fromkeys(found)]


def bibliography_error(log: str) -> str | None:
    """The first error of BibTeX or Biber, which SCons passes over."""
    if match := re.search(r"^(.*)\n?---line (\d+) of file (.+)", log, re.MULTILINE):
        return match[1] if match[3].endswith(".aux") else f"{match[3]}, line {match[2]}: {match[1]}"
    match = re.search(r"^(I found no (?!\\citation).*)---while|ERROR - (.*)", log, re.MULTILINE)
    return match and (match[1] or match[2])


def bibliography_files(log: str) -> list[str]:
    pattern = r"^(?:Database file #\d+|The style file): (.+)|Found BibTeX data source '(.+)'"
    return [first or second for first, second in re.findall(pattern, log, re.MULTILINE)]
