"""Bringing one file into the cache, from a folder or a URL. Nothing unverified enters it."""

import shutil
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

from giee._atomic import replacing
from giee.rules.digests import file_digest
from giee.rules.errors import BuildError

TIMEOUT = (3.05, 30)  # seconds to connect, and of silence
PAUSES = (0.5, 1.5)  # seconds before each retry
PASSING_STATUSES = {429, 500, 502, 503, 504}


class Unavailable(Exception):
    """A source did not give the file. The fault is ``lasting`` unless the next try may well succeed."""

    def __init__(self, reason: str, *, lasting: bool = True, host: str | None = None) -> None:
        super().__init__(reason)
        self.lasting = lasting
        self.host = host  # if it could not be reached at all


def is_url(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def host_of(url: str) -> str:
    return urlsplit(url).netloc


def retrieve(source: str, sha256: str | None, target: Path) -> None:
    if not is_url(source) and not Path(source).is_file():
        raise Unavailable(f"there is no {source}", lasting=False)
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as temporary:
        if is_url(source):
            _download(source, temporary)
        else:
            shutil.copyfile(source, temporary)
        verify(temporary, sha256, source)


def verify(path: Path, sha256: str | None, source: str) -> None:
    if sha256 and (found := file_digest(path)) != sha256:
        raise BuildError(f"{source} has the wrong checksum: its SHA-256 is {found}, and the registry says {sha256}")


def _download(url: str, target: Path) -> None:
    import pooch
    import requests

    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=TIMEOUT)
    for pause in (*PAUSES, 0):
        try:
            downloader(url, str(target), None)
            return
        except requests.HTTPError as error:
            status = error.response.status_code
            fault = Unavailable(f"{url} answered {status}", lasting=status not in PASSING_STATUSES)
        except requests.exceptions.SSLError as error:
            fault = Unavailable(f"{url} could not be verified: {error}", host=host_of(url))
        except requests.RequestException as error:
            if _never_connected(error):
                fault = Unavailable(f"{host_of(url)} cannot be reached", host=host_of(url))
            else:
                fault = Unavailable(f"the download of {url} broke off", lasting=False)
        if fault.lasting:
            break
        time.sleep(pause)
    raise fault


def _never_connected(error: Exception) -> bool:
    """Requests wraps a failure to connect, unlike a later one, in urllib3's MaxRetryError."""
    return bool(error.args) and type(error.args[0]).__name__ == "MaxRetryError"
