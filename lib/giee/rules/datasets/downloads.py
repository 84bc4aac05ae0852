"""Copying or downloading one file into the data cache. It gets its name there only once its checksum is right."""

import contextlib
import glob
import gzip
import queue
import shutil
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urljoin, urlsplit

from giee._atomic import replacing
from giee.rules.datasets.checksums import WEB_PAGE, verify
from giee.rules.datasets.hosts import host_of, is_url, start_daemon_thread
from giee.rules.digests import file_digest
from giee.rules.errors import BuildError

if TYPE_CHECKING:
    from urllib3 import Retry

TRIES = 3
MAX_RETRY_AFTER_SECONDS = 60
CONNECT_SECONDS = 5  # the timeout for each of a host's addresses
STALL_SECONDS = 30.0  # the time limit for the response's headers, and then for each chunk of its body
CHUNK_BYTES = 2**16
MAX_REDIRECTS = 10
MAX_UNDECLARED_BYTES = 2**32  # the limit for a response that has no Content-Length, and for what one unpacks to
GZIP_START, GZIP_SUFFIXES = b"\x1f\x8b", (".gz", ".tgz")
TEMPORARY_STATUSES = {408, 425, 429, *range(500, 600)}


class Unavailable(Exception):
    """A file could not be fetched from one source.

    Attributes:
        is_permanent: False if another try may succeed. Permanent faults are remembered between builds.
        host: the host, if the fault affects all of its files and not just this one.
        retry_after: the response's Retry-After header, or "".
    """

    def __init__(
        self, reason: str, *, is_permanent: bool = True, host: str | None = None, retry_after: str = ""
    ) -> None:
        super().__init__(reason)
        self.is_permanent = is_permanent
        self.host = host
        self.retry_after = retry_after


def retrieve(source: str, sha256: str | None, target: Path) -> None:
    """Copy or download ``source``, a path or a URL, to ``target``.

    Raises:
        Unavailable: if the source does not supply the file.
        BuildError: if the checksum is wrong or None, or the file cannot be written.
    """
    if not is_url(source) and not Path(source).is_file():
        raise Unavailable(f"there is no {source}", is_permanent=False)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for leftover in target.parent.glob(f".{glob.escape(target.name)}.*.part"):  # from a killed download
            leftover.unlink(missing_ok=True)
        with replacing(target) as temporary:
            if is_url(source):
                _download(source, sha256, temporary, target.name)
            else:
                shutil.copyfile(source, temporary)
                verify(temporary, sha256, source, target.name)
    except OSError as error:  # a disk error, since network errors are raised as Unavailable
        raise BuildError(f"{source} cannot be saved as {target}: {error.strerror or error}") from None


def _download(url: str, sha256: str | None, target: Path, name: str) -> None:
    """Download and verify a file, and try again after a temporary fault.

    The Retry is driven from here and not mounted on the session. There it would miss a fault in the body, read an
    error page however long, and sleep inside the time limit for a stall.
    """
    from urllib3 import Retry

    retry = Retry(total=TRIES - 1, backoff_factor=1)  # it waits 0 s, and then 2 s
    while True:
        is_last_try, retry_after = retry.total == 0, ""
        try:
            size, encoding = _download_once(url, target, name)
            if encoding not in ("", "identity"):
                _undo_encoding(url, encoding, sha256, target, name)
            # With no length declared, a cut connection looks like the end of the file.
            if size is not None or is_last_try or sha256 is None or file_digest(target) == sha256:
                return verify(target, sha256, url, name)
        except Unavailable as fault:
            if fault.is_permanent or is_last_try:
                raise
            retry_after = fault.retry_after
        retry = retry.increment()
        _wait_before_retry(url, retry, retry_after)


def _undo_encoding(url: str, encoding: str, sha256: str | None, target: Path, name: str) -> None:
    """Unpack a body that the host compressed unasked.

    Some hosts label a .gz file as they would such a body. So one that has the right checksum stays as it is.
    """
    if file_digest(target) == sha256:
        return
    if encoding not in ("gzip", "x-gzip"):
        raise Unavailable(f"{url} is sent with the Content-Encoding {encoding[:40]!r}, and only gzip is unpacked")
    with target.open("rb") as file:
        if file.read(2) != GZIP_START:  # the label is false
            return
    try:
        with gzip.open(target) as packed:
            start = packed.peek(CHUNK_BYTES)
            if name.lower().endswith(GZIP_SUFFIXES) and not (start.startswith(GZIP_START) or WEB_PAGE.match(start)):
                return  # the body is the file itself, and not the file packed again
            with tempfile.TemporaryFile(dir=target.parent) as unpacked:
                while chunk := packed.read(CHUNK_BYTES):
                    if unpacked.tell() + len(chunk) > MAX_UNDECLARED_BYTES:
                        raise Unavailable(f"{url} is sent gzipped, and unpacks past {MAX_UNDECLARED_BYTES} bytes")
                    unpacked.write(chunk)
                unpacked.seek(0)
                with target.open("wb") as file:
                    shutil.copyfileobj(unpacked, file)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise Unavailable(f"the gzipped download of {url} broke off, or is damaged", is_permanent=False) from None


def _wait_before_retry(url: str, retry: "Retry", retry_after: str) -> None:
    """Sleep for the backoff time, or for as long as the Retry-After header asks if that is longer."""
    from urllib3.exceptions import InvalidHeader

    seconds = retry.get_backoff_time()
    with contextlib.suppress(InvalidHeader, ValueError, OverflowError):  # the header is missing or malformed
        if (asked := min(retry.parse_retry_after(retry_after), MAX_RETRY_AFTER_SECONDS)) > seconds:
            seconds = asked
            print(f"{host_of(url)} asks for a pause; trying again in {seconds:.0f} s.", file=sys.stderr)
    time.sleep(seconds)


def _download_once(url: str, target: Path, name: str) -> tuple[int | None, str]:
    """Write the response's body to ``target``. Return its Content-Length or None, and its Content-Encoding."""
    from tqdm import tqdm

    with _open_body(url) as body, target.open("wb") as file:
        size: int | None = body.length_remaining
        if size and size > (free := shutil.disk_usage(target.parent).free):
            raise OSError(f"it has {size} bytes, and the disk has room for {free}")
        with tqdm(desc=name, total=size, unit="B", unit_scale=True, leave=False, disable=None) as bar:
            while chunk := _call_with_timeout(url, lambda: body.read(CHUNK_BYTES)):
                bar.update(file.write(chunk))
                if size is None and file.tell() > MAX_UNDECLARED_BYTES:
                    raise Unavailable(f"{url} declares no length, and goes on past {MAX_UNDECLARED_BYTES} bytes")
    return size, body.headers.get("Content-Encoding", "").strip().lower()


@contextlib.contextmanager
def _open_body(url: str) -> Iterator[Any]:
    """Request the URL, and yield the response's body as a stream.

    The body is not decoded: some servers send a .gz file with "Content-Encoding: gzip", and it must stay compressed.
    """
    import requests

    def check_redirect(response: Any, **_: Any) -> None:
        if response.is_redirect:
            response.close()  # otherwise Requests reads the redirect's whole body into memory
            schemes = (urlsplit(u).scheme for u in (response.url, urljoin(response.url, response.headers["location"])))
            if tuple(schemes) == ("https", "http"):
                raise Unavailable(f"{url} redirects from HTTPS to plain HTTP")

    with requests.Session() as session:
        session.max_redirects = MAX_REDIRECTS
        session.headers["Accept-Encoding"] = "identity"
        session.hooks["response"].append(check_redirect)
        with _call_with_timeout(
            url, lambda: session.get(url, stream=True, timeout=(CONNECT_SECONDS, 2 * STALL_SECONDS))
        ) as response:
            try:
                if (status := response.status_code) != 200:
                    raise Unavailable(
                        f"{url} answered {status}",
                        is_permanent=status not in TEMPORARY_STATUSES,
                        retry_after=response.headers.get("Retry-After", ""),
                    )
                yield response.raw
            finally:
                with contextlib.suppress(ValueError, RuntimeError, OSError):
                    response.raw.shutdown()  # ends a stalled read, for which close() would wait


def _call_with_timeout(url: str, action: Callable[[], Any]) -> Any:
    """Return ``action()``, or raise Unavailable if it takes longer than STALL_SECONDS.

    A socket's timeout is not enough: it restarts with each byte, so a very slow server never triggers it.
    """
    results: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run() -> None:
        try:
            results.put(action())
        except Exception as error:
            results.put(error)

    start_daemon_thread(run)
    try:
        result = results.get(timeout=STALL_SECONDS)
    except queue.Empty:
        raise Unavailable(f"the download of {url} stalled", is_permanent=False) from None
    if isinstance(result, Exception):
        raise _as_unavailable(url, result) from result
    return result


def _as_unavailable(url: str, error: Exception) -> Exception:
    """Turn a network error into an Unavailable that names its cause. Return any other error unchanged."""
    import requests
    import urllib3

    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        cause = str(error).partition("certificate verify failed: ")[2].partition(" (_ssl")[0]
        return Unavailable(f"the certificate of {url} could not be verified: {cause}", host=host_of(url))
    if isinstance(error, requests.TooManyRedirects):
        return Unavailable(f"{url} redirects more than {MAX_REDIRECTS} times")
    if isinstance(error, requests.exceptions.ProxyError):
        is_refusal = any(f"Tunnel connection failed: {status}" in str(error) for status in (403, 407))
        return Unavailable(f"the proxy did not connect to {host_of(url)}", is_permanent=is_refusal, host=host_of(url))
    if isinstance(error, ValueError):
        return Unavailable(f"{url} is, or redirects to, a URL that cannot be used: {error}")
    if isinstance(error, requests.RequestException | urllib3.exceptions.HTTPError):
        return Unavailable(f"the download of {url} broke off", is_permanent=False)
    return error
