"""What a command line names: programs, possible files, and variables."""

import os
import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

SHELLS = {"sh", "bash", "dash", "zsh", "ksh", "csh", "tcsh"}
LAUNCHERS = {"env", "exec", "nice", "nohup", "time", "timeout", "mpirun", "mpiexec", "srun", "xargs", "taskset"}
KEYWORDS = {"if", "then", "else", "elif", "while", "until", "do", "!", "{"}
SEPARATOR = re.compile(r"[;|&(`\n]+")
VARIABLE = re.compile(r"\$\{?([A-Za-z_]\w*)")


class Word(NamedTuple):
    text: str
    folder: str  # where it is resolved
    is_program: bool = False
    is_pattern: bool = False  # a shell expands it


def words_of(arguments: list[str], folder: str, *, is_shell: bool = False) -> Iterator[Word]:
    """Yield the program, and each argument or part of one that could be a file's name."""
    program, *rest = arguments
    name = os.path.basename(program)
    if script := shell_script(arguments):
        yield from _shell_words(script, folder)
        rest.remove(script)
    else:
        yield Word(program, folder, is_program=True)
    for place, argument in enumerate(rest):
        if name in LAUNCHERS and re.fullmatch(r"[A-Za-z./][^=]*", argument):
            yield from words_of(rest[place:], folder, is_shell=is_shell)
            return
        # As in `in=a.txt`, `--mesh=a.nc,b.nc`, `-Ga.nc` and `@list`.
        value = argument.partition("=")[2] or re.sub(r"^(-[A-Za-z]|@)", "", argument)
        for text in dict.fromkeys(filter(None, [argument, value, *value.split(",")])):
            yield Word(text, folder, is_pattern=is_shell and bool(re.search(r"[*?[]", text)))


def shell_script(arguments: list[str]) -> str | None:
    """The text of ``sh -c TEXT``."""
    if os.path.basename(arguments[0]) not in SHELLS:
        return None
    return next((text for flag, text in zip(arguments[1:], arguments[2:]) if re.fullmatch(r"-[a-z]*c", flag)), None)  # noqa: B905, RUF007


def _shell_words(script: str, folder: str) -> Iterator[Word]:
    lexer = shlex.shlex(script.replace("\\\n", " "), posix=True, punctuation_chars="();<>|&`\n")
    lexer.whitespace, lexer.whitespace_split, lexer.commenters = " \t", True, ""
    try:
        tokens = list(lexer)
    except ValueError:  # an unmatched quotation mark, as in a comment
        tokens = script.split()
    command: list[str] = []
    for previous, token in zip(["", *tokens], [*tokens, ";"], strict=True):
        text = os.path.expanduser(os.path.expandvars(token))
        if SEPARATOR.fullmatch(token.replace(")", ";")):
            if len(command) == 2 and command[0] == "cd":
                folder = os.path.join(folder, command[1])
            elif command:
                yield from words_of(command, folder, is_shell=True)
            command = []
        elif re.fullmatch(r"[<>&]+", token):
            continue
        elif re.fullmatch(r"[<>&]*[<>][<>&]*", previous):
            yield Word(text, folder)
        elif not command and re.match(r"\w+=", token):
            yield Word(text.partition("=")[2], folder)
        elif command or token not in KEYWORDS:
            command.append(text)
