"""``.venv/bin/python -m benchmarks [NAME…]`` runs the benchmarks, or those named, and prints a table for each.

A benchmark is a module here with a function ``main``. Each runs in a process of its own.
"""

import os
import subprocess
import sys
from pathlib import Path

from giee.rules.execution.processes import THREAD_LIMITS

FOLDER = Path(__file__).parent
PROGRAM = """
try:
    from benchmarks.{name} import main
    main()
except ModuleNotFoundError as error:
    raise SystemExit(f"{{error}}. `./scons -n test` adds PyLops and Dask to .venv.")
"""


def main() -> int:
    known = sorted(path.stem for path in FOLDER.glob("[a-z]*.py") if "\ndef main(" in path.read_text("utf-8"))
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        sys.exit(f"there is no benchmark {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    environment = {**os.environ, **dict.fromkeys(THREAD_LIMITS, "1"), "GIEE_OFFLINE": "1"}
    failed = False
    for name in names:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-c", PROGRAM.format(name=name)]
        failed |= bool(subprocess.run(command, cwd=FOLDER.parent, env=environment, check=False).returncode)
    return failed


if __name__ == "__main__":
    sys.exit(main())
