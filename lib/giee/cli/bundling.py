"""The subcommand ``bundle``, which has SCons build a paper and pack it."""

import json
import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path


def bundle(options: Namespace) -> None:
    """Build a paper, and pack it for a journal or arXiv. The archive compiles with LaTeX alone.

    example: giee bundle paper.tex -o submission.tar.gz
    """
    paper, archive = (path and str(path.absolute()) for path in (options.paper, options.output))
    start = Path(paper).parent if paper else Path.cwd()
    root = next((folder for folder in (start, *start.parents) if (folder / "SConstruct").is_file()), None)
    if root is None:
        raise ValueError(f"there is no SConstruct in {start} or above it")
    variables = {**os.environ, "GIEE_BUNDLE_REQUEST": json.dumps([paper, archive])}
    command = [sys.executable, "-P", "-m", "SCons", "-Q", f"data={options.data}"]
    if subprocess.run(command, cwd=root, env=variables).returncode:
        raise ValueError("no archive was written")
