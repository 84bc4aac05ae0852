"""Drive a project through real SCons."""

import os
import re
import resource
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import giee

LIBRARY = Path(__file__).parents[1] / "lib"


class Paper:
    CORRUPTIONS = ("truncated", "zeroed", "swapped", "deleted")

    def __init__(self, root):
        self.root = root
        self.environment = {"GIEE_OFFLINE": "1", "PYTHONPATH": str(LIBRARY)}

    def __truediv__(self, name):
        return self.root / name

    def start(self, *words, cwd="", through=(), limits=None, **environment):
        def prepare():
            signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored
            for which, limit in (limits or {}).items():
                resource.setrlimit(which, (limit, limit))

        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("GIEE_", "SCONS")) and "DISPLAY" not in k}
        return subprocess.Popen(
            [*through, sys.executable, "-P", "-m", "SCons", "-Q", *words],
            cwd=self.root / cwd,
            env={**inherited, "NO_PROXY": "*", "no_proxy": "*", **self.environment, **environment},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=prepare,
            process_group=0,
        )

    def scons(self, *words, fails=False, **options):
        process = self.start(*words, **options)
        output = process.communicate(timeout=300)[0]
        assert bool(process.returncode) == fails, output
        return output

    def made(self, *words, **options):
        """The names of what a command made."""
        return _made_in(self.scons(*words, **options))

    def crash(self, moment, *words):
        """Kill a command just before its Nth change to a result. Gives whether it got that far, and what it made."""
        (tally := self.root / "tally").write_text("")
        path = os.pathsep.join([str(Path(__file__).parent / "rules" / "crashing"), str(LIBRARY)])
        process = self.start(*words, PYTHONPATH=path, CRASH_AT=str(moment), CRASH_TALLY=str(tally))
        output = process.communicate(timeout=300)[0]
        assert process.returncode in (0, -signal.SIGKILL), output
        return bool(process.returncode), _made_in(output)

    @staticmethod
    def wait_for(process, condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert process.poll() is None, process.communicate()[0]
            assert time.monotonic() < deadline
            time.sleep(0.02)

    @staticmethod
    def corrupt(path, how, other):
        """Spoil a file in place and keep its time. A swap spoils the other too."""
        content = path.read_bytes()
        changes = {
            "truncated": {path: content[: len(content) // 2]},
            "zeroed": {path: bytes(len(content))},
            "swapped": {path: other.read_bytes(), other: content},
        }
        if how == "deleted":
            path.unlink()
        for each, spoilt in changes.get(how, {}).items():
            before = each.stat()
            each.write_bytes(spoilt)
            os.utime(each, ns=(before.st_atime_ns, before.st_mtime_ns))

    def planned(self, *words, **options):
        return set(re.findall(r"^would make .*?([\w.-]+)$", self.scons("-n", *words, **options), re.MULTILINE))

    def edit(self, name, old, new):
        """Change a file and keep its time, as a quick edit or a restored backup can."""
        path = self.root / name
        text, before = path.read_text(), path.stat()
        assert old in text
        path.write_text(text.replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def write(self, files):
        """Add to these files, making them and their folders. One that starts with #! can be run."""
        for name, text in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            with (self.root / name).open("a") as file:
                file.write(textwrap.dedent(text) + "\n")
            if text.startswith("#!"):
                (self.root / name).chmod(0o755)
        return self

    def value(self, step):
        return giee.read(self.root / f"work/{step}.h5")

    def append(self, name, text):
        with (self.root / name).open("a") as file:
            file.write(f"\n{text}\n")

    def gallery(self):
        """The text of all the gallery's pages, the first one last."""
        return "".join(path.read_text() for path in sorted((self.root / "figs").glob("*.html")))

    def files(self, *folders):
        paths = (path for folder in folders for path in (self.root / folder).rglob("[!.]*") if path.is_file())
        return {
            path.relative_to(self.root).as_posix(): path.read_bytes() for path in paths if ".kept" not in path.parts
        }


def _made_in(output):
    return set(re.findall(r"^\[[ \d/]+\] .*?([\w.-]+) +[\d.]+ s$", output, re.MULTILINE))
