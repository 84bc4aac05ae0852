"""A new project's requirements.txt: where this giee came from, and the versions of the packages that it runs on."""

import json
import re
import subprocess
import tomllib
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit, urlunsplit
from urllib.request import url2pathname

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

HEADER = "# giee and the packages that it needs, as they were when this project was started. Add your own.\n"
ADVICE = "For co-authors and the workflow, change its line to `giee @ git+https://HOST/PATH@COMMIT` or a wheel's URL."


def pinned_requirements(package: Path) -> tuple[str, str | None]:
    """Return the text for the giee in the folder ``package``, and a warning if others may not reach its source."""
    checkout = package.parents[1]
    if package.parent.name == "lib" and (checkout / "pyproject.toml").is_file():
        # pip's record of an editable installation is out of date once the checkout is moved or updated.
        url: str | None = _pushed_commit(checkout) or checkout.as_uri()
        needs = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    else:
        installed = metadata.distribution("giee")
        record = installed.read_text("direct_url.json")
        url, needs = _recorded_url(json.loads(record), package) if record else None, installed.requires or []
    if url:  # older versions of pip refuse a repository's URL that has no host
        url = re.sub(r"^(\w+\+file://)/", r"\1localhost/", url)
    source = f"giee @ {url}" if url else f"giee=={metadata.version('giee')}"
    return HEADER + "".join(f"{line}\n" for line in [source, *_pins(needs)]), _warning(url)


def _warning(url: str | None) -> str | None:
    scheme = urlsplit(url or "").scheme
    if url is None:
        problem = "by its name alone, since pip has no record of where it came from"
    elif scheme.endswith("file"):
        problem = "from a path on this machine"
    elif scheme.endswith("ssh"):
        problem = "by SSH, which needs a key"
    else:
        return None
    return f"requirements.txt installs giee {problem}. {ADVICE}"


def _recorded_url(record: dict[str, Any], package: Path) -> str:
    """Turn an installer's direct_url.json (PEP 610) into a URL for pip, with the commit or the checksum."""
    url = _without_credentials(record["url"])
    fragments = [f"subdirectory={record['subdirectory']}"] if record.get("subdirectory") else []
    if vcs := record.get("vcs_info"):
        url = f"{vcs['vcs']}+{url}@{vcs['commit_id']}"
    elif checksum := record.get("archive_info", {}).get("hashes", {}).get("sha256"):
        fragments.insert(0, f"sha256={checksum}")
    elif "dir_info" in record:
        checkout = Path(url2pathname(urlsplit(url).path))
        if _modules(checkout / "lib/giee") == _modules(package):
            url = _pushed_commit(checkout) or url
    return f"{url}#{'&'.join(fragments)}" if fragments else url


def _modules(package: Path) -> dict[Path, bytes]:
    paths = (path.relative_to(package) for path in package.rglob("*.py"))
    return {path: (package / path).read_bytes() for path in paths if path.parts[0] != "book-source"}


def _pushed_commit(checkout: Path) -> str | None:
    """Return the URL of the checkout's commit, if a remote has it and the library has not been edited since."""

    def git(*words: str) -> str:
        return subprocess.check_output(["git", "-C", checkout, *words], text=True, stderr=subprocess.DEVNULL).strip()

    try:
        if not (checkout / ".git").exists() or git("status", "--porcelain", "--", "lib", "pyproject.toml"):
            return None
        for remote in sorted(git("remote").split(), key=lambda name: name != "origin"):
            if git("for-each-ref", "--contains", "HEAD", f"refs/remotes/{remote}/"):
                url = _standard_url(git("config", f"remote.{remote}.url"), checkout)
                return f"git+{_without_credentials(url)}@{git('rev-parse', 'HEAD')}"
    except (OSError, subprocess.CalledProcessError):
        pass
    return None


def _standard_url(remote: str, checkout: Path) -> str:
    """Rewrite git's short forms, ``user@host:path`` and a plain path, which pip does not take."""
    if "://" in remote:
        return remote
    if short := re.fullmatch(r"([^/:]+):(.*)", remote):
        host, path = short.groups()
        is_in_home = not (host.startswith("git@") or path.startswith(("/", "~")))
        return f"ssh://{host}/{'~/' * is_in_home}{path.lstrip('/')}"
    return (checkout / remote).resolve().as_uri()


def _without_credentials(url: str) -> str:
    """Drop the password, the query and, except for SSH, the user's name. Each of them can be a token."""
    scheme, place, path, _, _ = urlsplit(url)
    login, _, host = place.rpartition("@")
    user = login.partition(":")[0] if scheme.endswith("ssh") else ""
    return urlunsplit((scheme, f"{user}@{host}" if user else host, path, "", ""))


def _pins(needs: list[str]) -> list[str]:
    """Pin each installed package that these requirements lead to, directly or through others."""
    versions, seen = {}, set()
    pending = [(line, "") for line in needs]
    while pending:
        line, extra = pending.pop()
        requirement = Requirement(line)
        if requirement.marker and not requirement.marker.evaluate({"extra": extra}):
            continue
        try:
            installed = metadata.distribution(requirement.name)
        except metadata.PackageNotFoundError:
            continue  # pip will choose a version
        name = canonicalize_name(requirement.name)
        versions[name] = Version(installed.version).public  # no index has a local version, such as 1.0+debian
        for extra in {"", *requirement.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                pending += [(line, extra) for line in installed.requires or []]
    return [f"{name}=={versions[name]}" for name in sorted(versions)]
