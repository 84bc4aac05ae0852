"""Choosing between a data set's real form and its stand-in, and getting the real files."""

import contextlib
import json
import os
from collections import Counter
from pathlib import Path
from urllib.parse import quote

from giee._atomic import write_text
from giee.rules.datasets import downloads
from giee.rules.datasets.downloads import Unavailable
from giee.rules.datasets.hosts import Hosts, host_of, is_sound_url, is_url
from giee.rules.errors import BuildError
from giee.rules.fingerprint.cache import Cache
from giee.rules.project.graph import STAND_IN, DataFile, DataSet

MODES = ("auto", "real", "standin")
MOST_FAILURES = 2  # files in a row that a host may fail to give, before it is left for the rest of the run


class DataResolver:
    def __init__(self, root: Path, cache: Cache, mode: str, launch_folder: Path) -> None:
        self._mode, self._folder = mode, root / "data" / "cache"
        self._file_digest = cache.file_digest
        self._is_offline = os.environ.get("GIEE_OFFLINE", "").lower() not in ("", "0", "false", "no")
        mirror = os.environ.get("GIEE_DATA_MIRROR", "")
        self._mirror = mirror if is_url(mirror) or not mirror else str(launch_folder / os.path.expanduser(mirror))
        if is_url(mirror) and not is_sound_url(mirror):
            raise BuildError(f"GIEE_DATA_MIRROR is neither a folder nor a sound URL: {mirror!r}")
        self._hosts = Hosts()
        self._failures: Counter[str] = Counter()
        # The hosts and URLs that failed: ever, since the last fetch, and in this run.
        self._unreachable_file = self._folder / "unreachable.json"
        self._given_up: set[str] = set()
        self._failed_now: set[str] = set()
        with contextlib.suppress(OSError, ValueError, TypeError):
            self._given_up = set(map(str, json.loads(self._unreachable_file.read_text())))
        self.shortfalls: dict[str, str] = {}  # why each data set fell back on its stand-in

    def path(self, data_set: DataSet, file: DataFile) -> Path:
        return file.path or self._folder / data_set.name / file.name

    def expect(self, data_set: DataSet) -> str:
        """The kind that ``obtain`` will give if every source that it may try answers. Nothing is fetched."""
        if forced := self._forced(data_set):
            return forced
        if data_set.name in self.shortfalls:
            return STAND_IN
        for file in data_set.sources:
            sources = self._sources(file, insist=False)
            if not self.path(data_set, file).is_file() and not any(is_url(s) or os.path.isfile(s) for s in sources):
                return STAND_IN
        return data_set.kind

    def expect_downloads(self, data_sets: list[DataSet], *, fetching: bool = False) -> None:
        """Name the hosts that will be needed, so that they are probed at once and an outage costs one timeout."""
        for data_set in data_sets:
            if fetching or (forced := self._forced(data_set)) != STAND_IN:
                for file in data_set.sources:
                    sources = self._sources(file, insist=fetching or bool(forced))
                    if not any(map(os.path.isfile, [str(self.path(data_set, file)), *sources])):
                        self._hosts.expect(filter(is_url, sources))

    def obtain(self, data_set: DataSet) -> str:
        """Fetch and verify the files, unless the mode asks for the stand-in, and return the kind of data to use."""
        forced = self._forced(data_set)
        if forced == STAND_IN or data_set.name in self.shortfalls:
            return STAND_IN
        try:
            self._get(data_set, insist=bool(forced))
        except Unavailable as error:
            if forced:
                raise _unavailable_error(data_set, error) from None
            self.shortfalls[data_set.name] = str(error)
            return STAND_IN
        return data_set.kind

    def fetch(self, data_set: DataSet) -> None:
        self._given_up &= self._failed_now
        self._save_unreachable()
        self.shortfalls.pop(data_set.name, None)
        try:
            self._get(data_set, insist=True)
        except Unavailable as error:
            raise _unavailable_error(data_set, error) from None

    def _forced(self, data_set: DataSet) -> str | None:
        if data_set.loader is None or (data_set.stand_in and self._mode == "standin"):
            return STAND_IN
        return data_set.kind if data_set.stand_in is None or self._mode == "real" else None

    def _get(self, data_set: DataSet, *, insist: bool) -> None:
        for file in data_set.sources:
            path = self.path(data_set, file)
            if file.path is not None and not path.is_file():
                raise Unavailable(f"there is no {path}")
            if not file.sha256 or self._file_digest(path) == file.sha256:
                continue
            if file.path is not None:
                downloads.verify(path, file.sha256, str(path))
                continue
            is_spoilt = path.is_file()
            try:
                self._retrieve(file, path, insist=insist or is_spoilt)
            except Unavailable as error:
                if is_spoilt:  # which is an error, and never a reason to fall back
                    advice = f". It cannot be fetched again ({error}); delete it to do without."
                    downloads.verify(path, file.sha256, str(path), advice)
                raise

    def _retrieve(self, file: DataFile, path: Path, *, insist: bool) -> None:
        reasons = []
        for source in self._sources(file, insist=insist):
            try:
                if is_url(source):
                    self._download(source, file, path, insist=insist)
                else:
                    downloads.retrieve(source, file.sha256, path)
                return
            except Unavailable as error:
                reasons.append(str(error))
                if error.lasting:
                    self._failed_now.add(error.host or source)
                    self._given_up.add(error.host or source)
                    self._save_unreachable()
        if self._is_offline:
            reasons.append("GIEE_OFFLINE forbids the network")
        raise Unavailable("; ".join(reasons) or "the network did not give it before")

    def _download(self, url: str, file: DataFile, path: Path, *, insist: bool) -> None:
        host = host_of(url)
        if not self._hosts.can_reach(url, insist=insist):
            raise Unavailable(f"{host} cannot be reached", host=host)
        if self._failures[host] >= MOST_FAILURES:
            raise Unavailable(f"{host} keeps failing just now", lasting=False)
        try:
            downloads.retrieve(url, file.sha256, path)
        except Unavailable as error:
            self._failures[host] += not error.lasting
            raise
        self._failures[host] = 0

    def _sources(self, file: DataFile, *, insist: bool) -> list[str]:
        """List where to look, in order. With ``insist``, include what an earlier run found unreachable."""
        if file.url is None:
            return []
        name = quote(file.name) if is_url(self._mirror) else file.name
        sources = [f"{self._mirror.rstrip('/')}/{name}", file.url] if self._mirror else [file.url]
        failed = self._failed_now if insist else self._given_up
        return [s for s in sources if not is_url(s) or not (self._is_offline or {s, host_of(s)} & failed)]

    def _save_unreachable(self) -> None:
        with contextlib.suppress(OSError):  # it only saves time
            if self._given_up:
                write_text(self._unreachable_file, json.dumps(sorted(self._given_up)))
            else:
                self._unreachable_file.unlink(missing_ok=True)


def _unavailable_error(data_set: DataSet, cause: Unavailable) -> BuildError:
    names = ", ".join(file.name for file in data_set.sources if file.url)
    advice = f" Set GIEE_DATA_MIRROR to a folder or URL that holds {names}." if names else ""
    return BuildError(f"the real data of {data_set.name} cannot be had: {cause}.{advice}")
