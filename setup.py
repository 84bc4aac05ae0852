"""Packs the book into the wheel, for ``giee new --book``. All else is in pyproject.toml."""

import runpy
import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).parent


class BuildWithBook(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "giee")
        shutil.rmtree(package, ignore_errors=True)  # an earlier build may have left files that are now gone
        super().run()
        if self.editable_mode:
            return
        new = runpy.run_path(str(ROOT / "lib/giee/cli/new.py"))
        for name, source in new["book_files"](ROOT):
            target = package / new["PACKED_BOOK"].name / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)


setup(cmdclass={"build_py": BuildWithBook})
