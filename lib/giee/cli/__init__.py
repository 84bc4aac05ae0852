"""The ``giee`` command, which starts a paper, inspects and converts files, and runs whole jobs on them.

``arguments`` declares the subcommands and their flags, and the other modules carry them out.
"""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from giee.cli.arguments import parser

READ_KEYWORDS = (
    "comment|cube|decimal|delimiter|dtype|samples|encoding|endian|header|interval|member|missing|shape|skip|text"
)


def main(words: Sequence[str] | None = None) -> int:
    """Run the command line ``words``, or the process's own, and return the exit status.

    The status is 0 on success, 1 if the work failed, 130 on Ctrl-C and 141 on a broken pipe. A wrong command line exits
    with 2.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has × and µ
    options = parser().parse_args(words)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _print_error(f"warning: {message}")
        try:
            options.run(options)
            sys.stdout.flush()
        except KeyboardInterrupt:
            return 130
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit would fail too
            return 141
        except (OSError, ValueError, MemoryError) as error:
            is_system = isinstance(error, OSError) and error.filename and error.strerror
            _print_error(f"{error.filename}: {error.strerror}" if is_system else str(error) or "out of memory")  # type: ignore[union-attr]
            return 1
    return 0


def _print_error(message: str) -> None:
    """Print a message on one line. If it names a keyword of ``giee.read``, add the flag that passes that keyword."""
    names_a_keyword = re.search(rf"\b({READ_KEYWORDS})=(?! is no option)", message)
    hint = f" (here that is --read {names_a_keyword[1]}=…)" if names_a_keyword else ""
    print(f"giee: {' '.join(message.splitlines())}{hint}", file=sys.stderr)
