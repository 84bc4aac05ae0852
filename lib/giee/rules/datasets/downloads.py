"""Bringing one file into the cache, from a folder or a URL. Nothing unverified enters it."""

import contextlib
import glob
import queue
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urljoin, urlsplit

from giee._atomic import replacing
from giee.rules.datasets.hosts import host_of, in_background, is_url
from giee.rules.digests import file_digest
from giee.rules.errors import BuildError

if TYPE_CHECKING:
    from urllib3 import Retry

TRIES = 3
MAX_RETRY_AFTER_SECONDS = 60
CONNECTING = 5  # seconds for each of a host's addresses
STALL = 30.0  # seconds for the answer to begin, and then for each piece of it
PIECE = 2**16
MOST_REDIRECTS = 10
MOST_UNDECLARED_BYTES = 2**32
PASSING_STATUSES = {408, 425, 429, *range(500, 600)}


class Unavailable(Exception):
    """A source did not give the file. The fault is ``lasting`` unless the next try may well succeed."""

    def __init__(self, reason: str, *, lasting: bool = True, host: str | None = None, retry_after: str = "") -> None:
        super().__init__(reason)
        self.lasting = lasting
        self.host = host  # if none of its files can be had
        self.retry_after = retry_after


def retrieve(source: str, sha256: str | None, target: Path) -> None:
    if not is_url(source) and not Path(source).is_file():
        raise Unavailable(f"there is no {source}", lasting=False)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for remains in target.parent.glob(f".{glob.escape(target.name)}.*.part"):  # of a download that was killed
            remains.unlink(missing_ok=True)
        with replacing(target) as temporary:
            if is_url(source):
                _download(source, sha256, temporary, target.name)
            else:
                shutil.copyfile(source, temporary)
                verify(temporary, sha256, source)
    except OSError as error:  # the network's faults are all Unavailable by now
        raise BuildError(f"{source} cannot be saved as {target}: {error.strerror or error}") from None


def verify(path: Path, sha256: str | None, source: str, advice: str = "") -> None:
    if sha256 and (found := file_digest(path)) != sha256:
        raise BuildError(
            f"{source} has the wrong checksum: its SHA-256 is {found}, and the registry says {sha256}{advice}"
        )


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
            size = _save(url, target, name)
            # With no length declared, a cut connection looks like the end of the file.
            if size is not None or is_last_try or file_digest(target) == sha256:
                return verify(target, sha256, url)
        except Unavailable as fault:
            if fault.lasting or is_last_try:
                raise
            retry_after = fault.retry_after
        retry = retry.increment()
        _wait_before_retry(url, retry, retry_after)


def _wait_before_retry(url: str, retry: "Retry", retry_after: str) -> None:
    """Sleep for the backoff time, or for as long as the Retry-After header asks if that is longer."""
    from urllib3.exceptions import InvalidHeader

    seconds = retry.get_backoff_time()
    with contextlib.suppress(InvalidHeader, ValueError, OverflowError):  # the header is missing or malformed
        if (asked := min(retry.parse_retry_after(retry_after), MAX_RETRY_AFTER_SECONDS)) > seconds:
            seconds = asked
            print(f"{host_of(url)} asks for a pause; trying again in {seconds:.0f} s.", file=sys.stderr)
    time.sleep(seconds)


def _save(url: str, target: Path, name: str) -> int | None:
    """One try. It returns the length that the server declared."""
    from tqdm import tqdm

    with _opened(url) as body, target.open("wb") as file:
        size: int | None = body.length_remaining
        if size and size > (free := shutil.disk_usage(target.parent).free):
            raise OSError(f"it has {size} bytes, and the disk has room for {free}")
        with tqdm(desc=name, total=size, unit="B", unit_scale=True, leave=False, disable=None) as bar:
            while piece := _awaited(url, lambda: body.read(PIECE)):
                bar.update(file.write(piece))
                if size is None and file.tell() > MOST_UNDECLARED_BYTES:
                    raise Unavailable(f"{url} declares no length, and goes on past {MOST_UNDECLARED_BYTES} bytes")
    return size


@contextlib.contextmanager
def _opened(url: str) -> Iterator[Any]:
    """The body as it is sent, since some servers call a .gz file's own compression an encoding."""
    import requests

    def mind_redirect(response: Any, **_: Any) -> None:
        if response.is_redirect:
            response.close()  # or its body, however long, would be read into memory
            schemes = (urlsplit(u).scheme for u in (response.url, urljoin(response.url, response.headers["location"])))
            if tuple(schemes) == ("https", "http"):
                raise Unavailable(f"{url} redirects from HTTPS to plain HTTP")

    with requests.Session() as session:
        session.max_redirects = MOST_REDIRECTS
        session.headers["Accept-Encoding"] = "identity"
        session.hooks["response"].append(mind_redirect)
        with _awaited(url, lambda: session.get(url, stream=True, timeout=(CONNECTING, 2 * STALL))) as response:
            try:
                if (status := response.status_code) != 200:
                    raise Unavailable(
                        f"{url} answered {status}",
                        lasting=status not in PASSING_STATUSES,
                        retry_after=response.headers.get("Retry-After", ""),
                    )
                yield response.raw
            finally:
                with contextlib.suppress(ValueError, RuntimeError, OSError):
                    response.raw.shutdown()  # closing would wait for a read that has stalled


def _awaited(url: str, action: Callable[[], Any]) -> Any:
    """A socket's timeout starts afresh with each byte, and so would never end a trickle."""
    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def act() -> None:
        try:
            answers.put(action())
        except Exception as error:
            answers.put(error)

    in_background(act)
    try:
        answer = answers.get(timeout=STALL)
    except queue.Empty:
        raise Unavailable(f"the download of {url} stalled", lasting=False) from None
    if isinstance(answer, Exception):
        raise _explained(url, answer) from answer
    return answer


def _explained(url: str, error: Exception) -> Exception:
    import requests
    import urllib3

    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        cause = str(error).partition("certificate verify failed: ")[2].partition(" (_ssl")[0]
        return Unavailable(f"the certificate of {url} could not be verified: {cause}", host=host_of(url))
    if isinstance(error, requests.TooManyRedirects):
        return Unavailable(f"{url} redirects more than {MOST_REDIRECTS} times")
    if isinstance(error, requests.exceptions.ProxyError):
        is_refusal = any(f"Tunnel connection failed: {status}" in str(error) for status in (403, 407))
        return Unavailable(f"the proxy gives no way to {host_of(url)}", lasting=is_refusal, host=host_of(url))
    if isinstance(error, ValueError):
        return Unavailable(f"{url} leads to no address that can be used: {error}")
    if isinstance(error, requests.RequestException | urllib3.exceptions.HTTPError):
        return Unavailable(f"the download of {url} broke off", lasting=False)
    return error
