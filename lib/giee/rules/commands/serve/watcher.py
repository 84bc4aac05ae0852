"""Hearing of saved files, through watchfiles."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import watchfiles

from giee.rules.fingerprint.reads import is_tool_folder

MOST_FOLDERS = 2000
QUIET_MS = 12  # an editor's save is several events


class Watcher:
    """Calls ``changed(paths)`` from a thread of its own. It leaves out environments, hidden folders and ``work``."""

    def __init__(self, root: Path, changed: Callable[[set[str]], None]) -> None:
        self._root, self._changed = root, changed
        self._folders: set[str] = set()
        self._threads: list[tuple[threading.Thread, threading.Event]] = []

    def watch(self, files: set[str]) -> None:
        """Watch the project's folders as they are now, and those of these files."""
        files = files | {os.path.realpath(file) for file in files if os.path.islink(file)}
        folders = {*filter(os.path.isdir, {*map(os.path.dirname, files)}), *self._project_folders()}
        if not folders <= self._folders:
            self._folders, stop = folders, threading.Event()
            thread = threading.Thread(target=self._listen, args=(folders, stop), daemon=True)
            thread.start()
            for _, earlier in self._threads[-1:]:
                threading.Timer(0.5, earlier.set).start()  # once the new one is listening
            self._threads.append((thread, stop))

    def close(self) -> None:
        for thread, stop in self._threads:
            stop.set()
            thread.join()

    def _listen(self, folders: set[str], stop: threading.Event) -> None:
        options: dict[str, Any] = {"watch_filter": None, "recursive": False, "ignore_permission_denied": True}
        options |= {"debounce": 300, "step": QUIET_MS, "stop_event": stop}
        while not stop.is_set():
            try:
                for changes in watchfiles.watch(*filter(os.path.isdir, folders), **options):
                    self._changed({path for _, path in changes})
            except FileNotFoundError:  # a folder went as we started
                continue
            except OSError:  # the system allows no more watches
                options["force_polling"] = True

    def _project_folders(self) -> list[str]:
        found, ours = [], {str(self._root / name) for name in ("work", "data/cache")}
        for folder, folders, _ in os.walk(self._root):
            found.append(folder)
            paths = {name: os.path.join(folder, name) for name in folders if not name.startswith(".")}
            is_done = folder == str(self._root / "figs") or len(found) > MOST_FOLDERS
            folders[:] = [n for n, path in paths.items() if not (is_done or path in ours or is_tool_folder(path))]
        return found
