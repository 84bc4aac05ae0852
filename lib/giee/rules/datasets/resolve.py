"""Choosing between a data set's real data and its stand-in, and fetching the real files."""

import contextlib
import json
import os
from collections import Counter
from pathlib import Path
from urllib.parse import quote

from giee._atomic import write_text
from giee.rules.datasets import downloads
from giee.rules.datasets.checksums import NoChecksumError, WebPageError, verify
from giee.rules.datasets.downloads import Unavailable
from giee.rules.datasets.hosts import HostChecker, host_of, is_url, is_valid_url
from giee.rules.datasets.registry import REGISTRY
from giee.rules.errors import BuildError
from giee.rules.fingerprint.cache import Cache
from giee.rules.project.graph import STAND_IN, DataFile, DataSet

MODES = ("auto", "real", "standin")
MAX_FAILURES_IN_A_ROW = 2  # after so many files fail with temporary faults, a host is skipped for this run


class DataResolver:
    """Decides which kind of data each data set uses in this run, and fetches real files into data/cache.

    ``mode`` is one of MODES. A relative GIEE_DATA_MIRROR is taken from ``launch_folder``.
    """

    def __init__(self, root: Path, cache: Cache, mode: str, launch_folder: Path) -> None:
        self._mode, self._folder = mode, root / "data" / "cache"
        self._file_digest = cache.file_digest
        self._is_offline = os.environ.get("GIEE_OFFLINE", "").lower() not in ("", "0", "false", "no")
        mirror = os.environ.get("GIEE_DATA_MIRROR", "")
        self._mirror = mirror if is_url(mirror) or not mirror else str(launch_folder / os.path.expanduser(mirror))
        if is_url(mirror) and not is_valid_url(mirror):
            raise BuildError(f"GIEE_DATA_MIRROR is neither a folder nor a valid URL: {mirror!r}")
        self._hosts = HostChecker()
        self._failures_in_a_row: Counter[str] = Counter()
        self._unreachable_file = self._folder / "unreachable.json"
        self._unreachable: set[str] = set()  # hosts and URLs with a permanent fault since the last `scons fetch`
        self._unreachable_this_run: set[str] = set()  # those of them that failed in this run
        with contextlib.suppress(OSError, ValueError, TypeError):
            self._unreachable = set(map(str, json.loads(self._unreachable_file.read_text())))
        self.shortfalls: dict[str, str] = {}  # why each data set fell back on its stand-in

    def path(self, data_set: DataSet, file: DataFile) -> Path:
        """Return the file's local path: the one in the registry, or else its place in the cache."""
        return file.path or self._folder / data_set.name / file.name

    def expect(self, data_set: DataSet) -> str:
        """Predict the kind of data that ``obtain`` will return if its downloads succeed. Nothing is fetched."""
        if forced := self._forced_kind(data_set):
            return forced
        if data_set.name in self.shortfalls:
            return STAND_IN
        for file in data_set.sources:
            sources = self._sources(file, is_required=False)
            if not self.path(data_set, file).is_file() and not any(is_url(s) or os.path.isfile(s) for s in sources):
                return STAND_IN
        return data_set.kind

    def expect_downloads(self, data_sets: list[DataSet], *, fetching: bool = False) -> None:
        """Note the hosts that will be needed, so that they are probed in parallel and an outage costs one timeout.

        With ``fetching``, prepare for ``fetch``, which wants the real files in every mode.
        """
        for data_set in data_sets:
            if fetching or (forced := self._forced_kind(data_set)) != STAND_IN:
                for file in data_set.sources:
                    sources = self._sources(file, is_required=fetching or bool(forced))
                    if not any(map(os.path.isfile, [str(self.path(data_set, file)), *sources])):
                        self._hosts.expect(filter(is_url, sources))

    def obtain(self, data_set: DataSet) -> str:
        """Fetch and verify the files, unless the mode asks for the stand-in, and return the kind of data to use."""
        forced = self._forced_kind(data_set)
        self._require_checksums(data_set, may_download=forced != STAND_IN)
        if forced == STAND_IN or data_set.name in self.shortfalls:
            return STAND_IN
        try:
            self._ensure_files(data_set, is_required=bool(forced))
        except Unavailable as error:
            if forced:
                raise _unavailable_error(data_set, error) from None
            self.shortfalls[data_set.name] = str(error)
            return STAND_IN
        return data_set.kind

    def fetch(self, data_set: DataSet) -> None:
        """Fetch the real files in any mode, or raise a BuildError. Sources that failed in earlier runs are retried."""
        self._unreachable &= self._unreachable_this_run
        self._save_unreachable()
        self.shortfalls.pop(data_set.name, None)
        self._require_checksums(data_set, may_download=True)
        try:
            self._ensure_files(data_set, is_required=True)
        except Unavailable as error:
            raise _unavailable_error(data_set, error) from None

    def _forced_kind(self, data_set: DataSet) -> str | None:
        """Return the only kind of data allowed, or None if real data may fall back on the stand-in."""
        if data_set.loader is None or (data_set.stand_in and self._mode == "standin"):
            return STAND_IN
        return data_set.kind if data_set.stand_in is None or self._mode == "real" else None

    def _require_checksums(self, data_set: DataSet, *, may_download: bool) -> None:
        """Refuse a URL that has no checksum. Its file is fetched only to give the line to paste, and is not kept."""
        faults = []
        for file in (file for file in data_set.sources if file.url and not file.sha256):
            advice = 'Add sha256 = "…" to its entry: `scons fetch` prints the line to paste.'
            try:
                if may_download:
                    self._try_sources(data_set, file, is_required=True)
            except NoChecksumError as error:
                advice = f'If you trust the file that came just now, add to its entry:\nsha256 = "{error.found}"'
            except Unavailable as error:
                advice += f" It cannot now, since {error}."
            faults.append(f"{REGISTRY}: [{data_set.name}]: {file.name} has no checksum. {advice}")
        if faults:
            raise BuildError("\n".join(faults))

    def _ensure_files(self, data_set: DataSet, *, is_required: bool) -> None:
        """Verify each file of the data set, and fetch those that are missing from the cache or corrupt."""
        for file in data_set.sources:
            path = self.path(data_set, file)
            if file.path is not None and not path.is_file():
                raise Unavailable(f"there is no {path}")
            if not file.sha256 or self._file_digest(path) == file.sha256:
                continue
            if file.path is not None:
                verify(path, file.sha256, str(path), file.name)
                continue
            is_corrupt = path.is_file()
            try:
                self._try_sources(data_set, file, is_required=is_required or is_corrupt)
            except Unavailable as error:
                if is_corrupt:  # raise the checksum error, so that a corrupt file never leads to the stand-in
                    advice = f". It cannot be fetched again ({error}); delete it to build without it."
                    verify(path, file.sha256, str(path), file.name, advice)
                raise

    def _try_sources(self, data_set: DataSet, file: DataFile, *, is_required: bool) -> None:
        path, reasons = self.path(data_set, file), []
        for source in self._sources(file, is_required=is_required):
            try:
                if is_url(source):
                    self._download(source, file, path, is_required=is_required)
                else:
                    downloads.retrieve(source, file.sha256, path)
                return
            except WebPageError as error:
                advice = f". Correct the URL, or put {file.name} in a folder that GIEE_DATA_MIRROR names"
                advice += "; or build without it, by `scons data=standin`" * bool(data_set.stand_in and file.sha256)
                raise BuildError(f"{error}{advice}.") from None
            except Unavailable as error:
                reasons.append(str(error))
                if error.is_permanent:
                    self._unreachable_this_run.add(error.host or source)
                    self._unreachable.add(error.host or source)
                    self._save_unreachable()
        if self._is_offline:
            reasons.append("GIEE_OFFLINE forbids the network")
        raise Unavailable("; ".join(reasons) or "its download failed before")

    def _download(self, url: str, file: DataFile, path: Path, *, is_required: bool) -> None:
        host = host_of(url)
        if not self._hosts.can_reach(url, is_required=is_required):
            raise Unavailable(f"{host} cannot be reached", host=host)
        if self._failures_in_a_row[host] >= MAX_FAILURES_IN_A_ROW:
            raise Unavailable(f"{host} keeps failing, and is skipped in this run", is_permanent=False)
        try:
            downloads.retrieve(url, file.sha256, path)
        except Unavailable as error:
            self._failures_in_a_row[host] += not error.is_permanent
            raise
        self._failures_in_a_row[host] = 0

    def _sources(self, file: DataFile, *, is_required: bool) -> list[str]:
        """List the paths and URLs to try, in order. With ``is_required``, include those that failed in earlier runs."""
        if file.url is None:
            return []
        name = quote(file.name) if is_url(self._mirror) else file.name
        sources = [f"{self._mirror.rstrip('/')}/{name}", file.url] if self._mirror else [file.url]
        failed = self._unreachable_this_run if is_required else self._unreachable
        return [s for s in sources if not is_url(s) or not (self._is_offline or {s, host_of(s)} & failed)]

    def _save_unreachable(self) -> None:
        with contextlib.suppress(OSError):  # without the file, the next build is only slower
            if self._unreachable:
                write_text(self._unreachable_file, json.dumps(sorted(self._unreachable)))
            else:
                self._unreachable_file.unlink(missing_ok=True)


def _unavailable_error(data_set: DataSet, cause: Unavailable) -> BuildError:
    names = ", ".join(file.name for file in data_set.sources if file.url)
    advice = f" Set GIEE_DATA_MIRROR to a folder or URL that holds {names}." if names else ""
    return BuildError(f"the real data of {data_set.name} is unavailable: {cause}.{advice}")
