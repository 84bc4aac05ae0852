"""On the path of a build, this kills it with SIGKILL just before its Nth renaming or deleting of a result."""

import os
import signal
import sys


def count_down(event, arguments):
    if event in ("os.rename", "os.remove") and {"work", "figs", "out"} & set(
        os.fspath(arguments[0]).split(os.sep)[-3:]
    ):
        if not os.path.exists(arguments[0]):
            return
        with open(os.environ["CRASH_TALLY"], "ab", buffering=0) as tally:  # shared by the build and its workers
            tally.write(b".")
            if tally.tell() >= int(os.environ["CRASH_AT"]):
                os.killpg(0, signal.SIGKILL)


sys.addaudithook(count_down)
