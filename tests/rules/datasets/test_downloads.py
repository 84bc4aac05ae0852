"""Downloads, from servers on the loopback address that the tests start. No other address is ever looked up."""

import contextlib
import gzip
import hashlib
import io
import os
import re
import socket
import ssl
import subprocess
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import giee
from giee.rules.datasets import downloads, hosts
from giee.rules.datasets.registry import read_registry
from giee.rules.datasets.resolve import DataResolver
from giee.rules.errors import BuildError
from giee.rules.fingerprint.cache import Cache

REAL = b"1 2 4 8\n" * 40_000
OK = b"HTTP/1.0 200 OK\r\n"


def whole(body=REAL, headers=b""):
    return [OK + headers + b"Content-Length: %d\r\n\r\n" % len(body) + body]


def status(code, retry_after=None):
    header = "" if retry_after is None else f"Retry-After: {retry_after}\r\n"
    return [f"HTTP/1.0 {code} No\r\n{header}Content-Length: 0\r\n\r\n".encode()]


def redirect(place):
    return [f"HTTP/1.0 302 Found\r\nLocation: {place}\r\n\r\n".encode()]


class Forever:
    """After its start, an answer that repeats a piece until the client goes."""

    def __init__(self, start, piece, pause=0.02):
        self.start, self.piece, self.pause = start, piece, pause

    def __iter__(self):
        yield self.start
        while not Handler.test_is_over.wait(self.pause):
            yield self.piece


HALF = whole()[0][: len(REAL) // 2]
TEMPORARY_FAULTS = {
    "no answer": [],
    "cut": [HALF],
    "cut chunk": [b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nff\r\n1 2"],
    "not HTTP": [b"220 ready\r\n"],
    "503": status(503),
    "429": status(429),
    "silence": Forever(b"", b""),
    "stall": Forever(HALF, b""),
    "trickling headers": Forever(OK + b"Server: ", b"a"),
    "trickling body": Forever(HALF, b"1"),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        answer = self.server.answers.pop(0) if self.server.answers else whole()
        self.server.arrivals.release()
        with contextlib.suppress(OSError):
            for piece in answer:
                self.wfile.write(piece)

    do_CONNECT = do_GET


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    look_up = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        if host != "127.0.0.1":
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    for name in list(os.environ):
        if name.upper().endswith(("_PROXY", "_CA_BUNDLE", "GIEE_DATA_MIRROR")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("GIEE_OFFLINE", "0")
    monkeypatch.setattr(hosts, "PROBE_PAUSES", (0.01, 0.01))


@pytest.fixture(autouse=True)
def sleeps(monkeypatch):
    """The seconds that downloads would have slept between tries."""
    recorded = []
    monkeypatch.setattr(downloads, "time", SimpleNamespace(sleep=recorded.append))
    return recorded


@pytest.fixture
def serve():
    Handler.test_is_over = threading.Event()
    with contextlib.ExitStack() as stack:

        def start(*answers, tls=None):
            server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
            if tls:
                server.socket = tls.wrap_socket(server.socket, server_side=True)
            server.requests, server.answers, server.arrivals = [], list(answers), threading.Semaphore(0)
            server.url = f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            stack.callback(server.shutdown)
            return server

        yield start
        Handler.test_is_over.set()


def self_signed_tls(folder, name):
    """A server's side of TLS, with a new self-signed certificate for this name; and the certificate's file."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test -addext"
    command = ["openssl", *options.split(), f"subjectAltName={name}", "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, str(certificate)


def register(root, *urls, content=REAL):
    entry = '[set{0}]\nstand_in = "numpy:float64"\nfiles = [{{url = "{1}", sha256 = "{2}"}}]\n'
    (root / "data").mkdir(exist_ok=True)
    text = "".join(entry.format(n, url, hashlib.sha256(content).hexdigest()) for n, url in enumerate(urls))
    (root / "data/registry.toml").write_text(text)


def build(root):
    """What a build does about its data: for each data set, "original", or why it has the stand-in."""
    data_sets = list(read_registry(root).values())
    resolver = DataResolver(root, Cache(root), "auto", root)
    resolver.expect_downloads(data_sets)
    kinds = {data_set.name: resolver.obtain(data_set) for data_set in data_sets}
    return list((kinds | resolver.shortfalls).values())


def cached(root):
    return {path.name: path.read_bytes() for path in root.glob("data/cache/*/*")}


@pytest.mark.parametrize("fault", TEMPORARY_FAULTS)
def test_a_temporary_fault_gets_three_tries_and_is_not_remembered(tmp_path, serve, monkeypatch, fault):
    server = serve(*[TEMPORARY_FAULTS[fault]] * 3, TEMPORARY_FAULTS["cut"])
    register(tmp_path, f"{server.url}/a.txt")
    with monkeypatch.context() as patch:
        if is_slow := isinstance(TEMPORARY_FAULTS[fault], Forever):
            patch.setattr(downloads, "STALL_SECONDS", 0.3)
        assert ("stalled" if is_slow else f"answered {fault}" if fault.isdigit() else "broke off") in build(tmp_path)[0]
    for _ in range(3):  # a try can time out before the server has read its request
        assert server.arrivals.acquire(timeout=60)
    assert (len(server.requests), cached(tmp_path)) == (3, {})
    assert (build(tmp_path), len(server.requests), cached(tmp_path)) == (["original"], 5, {"a.txt": REAL})


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        ([status(404)], "answered 404"),
        ([status(403)], "answered 403"),
        ([redirect("/a.txt")] * 11, "redirects more than 10 times"),
        ([redirect("file:///a.txt")], "a URL that cannot be used"),
        ([redirect("http://[")], "a URL that cannot be used"),
        ([Forever(OK + b"\r\n", REAL, 0)], "goes on past 1000000 bytes"),
    ],
)
def test_a_permanent_fault_gets_one_try_and_costs_only_its_own_file(tmp_path, serve, monkeypatch, answers, cause):
    monkeypatch.setattr(downloads, "MAX_UNDECLARED_BYTES", 10**6)
    server = serve(*answers)
    register(tmp_path, f"{server.url}/a.txt", f"{server.url}/b.txt")
    assert cause in build(tmp_path)[0]
    assert build(tmp_path) == ["its download failed before", "original"]
    assert (server.requests, cached(tmp_path)) == (["/a.txt"] * len(answers) + ["/b.txt"], {"b.txt": REAL})


@pytest.mark.parametrize(
    ("code", "retry_after", "expected"),
    [
        (503, None, [0, 2]),
        (503, "7", [7, 7]),
        (429, "1", [1, 2]),
        (500, "86400", [60, 60]),
        (429, "Sun, 09 Sep 2001 01:47:05 GMT", [25, 25]),
        (503, "Sunday, 09-Sep-01 01:47:05 GMT", [25, 25]),
        (503, "Mon, 10 Sep 2001 01:46:40 GMT", [60, 60]),
        (503, "Sat, 08 Sep 2001 01:46:40 GMT", [0, 2]),
        (503, "Sun, 09 Sep 99999 01:46:40 GMT", [0, 2]),
        (503, "soon", [0, 2]),
        (503, "-5", [0, 2]),
        pytest.param(503, "9" * 5000, [0, 2], id="too many digits for an int"),
    ],
)
def test_retry_after_is_honoured_up_to_a_minute(tmp_path, serve, sleeps, monkeypatch, code, retry_after, expected):
    monkeypatch.setattr(time, "time", lambda: 1e9)  # 9 September 2001, 01:46:40 GMT
    server = serve(*[status(code, retry_after)] * 2)
    register(tmp_path, f"{server.url}/a.txt")
    assert (build(tmp_path), sleeps, cached(tmp_path)) == (["original"], expected, {"a.txt": REAL})


def test_retry_after_is_announced_and_holds_only_for_the_next_try(tmp_path, serve, sleeps, capsys):
    server = serve(status(503, 9), [HALF], status(503, 9), status(404, 9))
    register(tmp_path, f"{server.url}/a.txt", f"{server.url}/b.txt")
    assert build(tmp_path) == [f"{server.url}/a.txt answered 503", f"{server.url}/b.txt answered 404"]
    assert sleeps == [9, 2]
    assert capsys.readouterr().err.count("asks for a pause; trying again in 9 s") == 1


def test_an_error_is_retried_without_reading_its_body(tmp_path, serve):
    server = serve(Forever(b"HTTP/1.0 503 No\r\n\r\n", b"busy"))
    register(tmp_path, f"{server.url}/a.txt")
    assert (build(tmp_path), len(server.requests)) == (["original"], 2)


def test_a_host_that_keeps_failing_is_skipped_until_the_next_build(tmp_path, serve):
    server = serve(*[status(503)] * 6)
    register(tmp_path, *(f"{server.url}/{n}.txt" for n in range(9)))
    assert "original" not in build(tmp_path) and len(server.requests) == 6
    assert build(tmp_path) == ["original"] * 9


def test_a_redirect_is_followed_without_reading_its_body(tmp_path, serve):
    second = serve()
    first = serve(Forever(redirect(f"{second.url}/moved")[0], b"moved"))
    register(tmp_path, f"{first.url}/my%20file.txt?download=1")
    assert (build(tmp_path), second.requests, cached(tmp_path)) == (["original"], ["/moved"], {"my file.txt": REAL})


def test_with_no_length_declared_a_cut_is_retried_and_wrong_bytes_are_an_error(tmp_path, serve):
    cut = [OK + b"\r\n" + REAL[:99]]
    server = serve(*[cut] * 4, [OK + b"\r\n" + REAL])
    register(tmp_path, f"{server.url}/a.txt")
    with pytest.raises(BuildError, match="wrong checksum"):
        build(tmp_path)
    assert (len(server.requests), cached(tmp_path)) == (3, {})
    assert build(tmp_path) == ["original"]


def test_a_compressed_file_is_kept_as_it_is_sent(tmp_path, serve):
    packed = gzip.compress(REAL)
    register(tmp_path, serve(whole(packed, b"Content-Encoding: gzip\r\n")).url + "/a.txt.gz", content=packed)
    assert (build(tmp_path), cached(tmp_path)) == (["original"], {"a.txt.gz": packed})


GZIPPED = b"Content-Encoding: gzip\r\n"
PACKED = gzip.compress(REAL)
PAGE = b"\xef\xbb\xbf\n<!-- portal -->\n<!DOCTYPE html>\n<html><title>Sign in</title></html>"


@pytest.mark.parametrize(
    ("name", "content", "answer"),
    [
        ("a.txt", REAL, whole(PACKED, GZIPPED)),
        ("a.txt", REAL, [OK + b"Content-Encoding: X-GZIP\r\n\r\n" + PACKED]),
        ("a.txt", REAL, whole(REAL, GZIPPED)),
        ("a.txt.gz", PACKED, whole(gzip.compress(PACKED), GZIPPED)),
    ],
    ids=["plain", "no length", "falsely labelled", "packed twice"],
)
def test_a_host_that_gzips_unasked_still_verifies(tmp_path, serve, name, content, answer):
    register(tmp_path, f"{serve(answer).url}/{name}", content=content)
    assert (build(tmp_path), cached(tmp_path)) == (["original"], {name: content})


def test_a_gzipped_body_that_is_cut_wrong_or_endless_is_not_kept(tmp_path, serve, monkeypatch):
    server = serve([OK + GZIPPED + b"\r\n" + PACKED[:-9]], whole(gzip.compress(b"other"), GZIPPED))
    register(tmp_path, f"{server.url}/a.txt")
    with pytest.raises(BuildError, match=f"its SHA-256 is {hashlib.sha256(b'other').hexdigest()}"):
        build(tmp_path)
    monkeypatch.setattr(downloads, "MAX_UNDECLARED_BYTES", len(REAL) - 1)
    server.answers += [whole(PACKED, GZIPPED), whole(b"packed", b"Content-Encoding: br\r\n")]
    register(tmp_path, f"{server.url}/a.txt", f"{server.url}/b.txt")
    endless, unknown = build(tmp_path)
    assert "unpacks past" in endless and "Content-Encoding 'br'" in unknown and cached(tmp_path) == {}


@pytest.mark.parametrize("name", ["a.txt", "a.txt.gz"])
@pytest.mark.parametrize("answer", [whole(PAGE), whole(gzip.compress(PAGE), GZIPPED), whole(b"<HTML lang=en>")])
def test_a_web_page_is_called_that_with_the_way_on(tmp_path, serve, answer, name):
    register(tmp_path, f"{serve(answer, answer).url}/{name}")
    with pytest.raises(BuildError, match=f"a web page in place of {name}.*data=standin"):
        build(tmp_path)
    registry = tmp_path / "data/registry.toml"
    registry.write_text(registry.read_text().replace("stand_in", "credit"))
    with pytest.raises(BuildError, match=r"a web page.*GIEE_DATA_MIRROR names\.$"):
        build(tmp_path)
    assert cached(tmp_path) == {}


def without_checksums(root):
    registry = root / "data/registry.toml"
    registry.write_text(re.sub(r', sha256 = "\w+"', "", registry.read_text()))
    return registry


@pytest.mark.parametrize(
    ("name", "content", "answer"),
    [("a.txt", REAL, whole()), ("a.txt", REAL, whole(PACKED, GZIPPED)), ("a.gz", PACKED, whole(PACKED, GZIPPED))],
    ids=range(3),
)
def test_an_entry_with_no_checksum_is_refused_with_the_line_to_paste(tmp_path, serve, name, content, answer):
    register(tmp_path, f"{serve(answer, answer).url}/{name}")
    registry = without_checksums(tmp_path)
    with pytest.raises(BuildError, match=f"{name} has no checksum") as caught:
        build(tmp_path)
    line = str(caught.value).splitlines()[-1]
    assert (line, cached(tmp_path)) == (f'sha256 = "{hashlib.sha256(content).hexdigest()}"', {})
    registry.write_text(registry.read_text().replace("}", f", {line}}}"))
    assert build(tmp_path) == ["original"]


@pytest.mark.parametrize(("answer", "cause"), [(status(404), "no checksum.*answered 404"), (whole(PAGE), "web page")])
def test_with_no_checksum_a_fault_gives_neither_a_line_nor_the_stand_in(tmp_path, serve, answer, cause):
    register(tmp_path, f"{serve(answer).url}/a.txt")
    without_checksums(tmp_path)
    with pytest.raises(BuildError, match=cause) as caught:
        build(tmp_path)
    assert not re.search("[0-9a-f]{64}", str(caught.value))


def test_a_url_that_ends_in_no_name_needs_one(tmp_path):
    register(tmp_path, "http://127.0.0.1:0/files/")
    with pytest.raises(BuildError, match='add a line such as name = "'):
        read_registry(tmp_path)


@pytest.mark.parametrize(
    ("name", "is_trusted", "outcome"),
    [
        ("IP:127.0.0.1", True, "original"),
        ("IP:127.0.0.1", False, "could not be verified: self"),
        ("DNS:another.invalid", True, "could not be verified: IP address mismatch"),
    ],
)
def test_tls_is_verified(tmp_path, serve, monkeypatch, name, is_trusted, outcome):
    context, certificate = self_signed_tls(tmp_path, name)
    if is_trusted:
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", certificate)
    server = serve(tls=context)
    register(tmp_path, f"{server.url}/a.txt")
    assert outcome in build(tmp_path)[0]
    assert len(server.requests) == len(cached(tmp_path)) == (outcome == "original")


def test_a_redirect_from_https_to_http_is_refused(tmp_path, serve, monkeypatch):
    context, certificate = self_signed_tls(tmp_path, "IP:127.0.0.1")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", certificate)
    plain = serve()
    register(tmp_path, serve(redirect(f"{plain.url}/a.txt"), tls=context).url + "/a.txt")
    assert "from HTTPS to plain HTTP" in build(tmp_path)[0]
    assert plain.requests == []


def test_behind_a_proxy_a_host_need_not_be_reachable_itself(tmp_path, serve, monkeypatch):
    proxy = serve(whole(), status(403))
    monkeypatch.delenv("no_proxy")
    monkeypatch.setenv("all_proxy", proxy.url)
    register(tmp_path, "http://a.invalid/a.txt", "https://b.invalid/b.txt", "https://b.invalid/c.txt")
    assert build(tmp_path)[:2] == ["original", "the proxy did not connect to b.invalid"]
    assert proxy.requests == ["http://a.invalid/a.txt", "b.invalid:443"]


@pytest.mark.parametrize("spoilt", [REAL[:-1], b"", bytes(len(REAL)), REAL[::-1], None], ids=range(5))
def test_a_spoilt_or_deleted_download_is_fetched_again(tmp_path, serve, spoilt):
    server = serve()
    register(tmp_path, f"{server.url}/a.txt")
    build(tmp_path)
    before = (path := tmp_path / "data/cache/set0/a.txt").stat()
    path.unlink()
    if spoilt is not None:
        path.write_bytes(spoilt)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        (tmp_path / "data/cache/unreachable.json").write_text(f'["127.0.0.1:{server.server_port}", 5]')
    assert (build(tmp_path), len(server.requests), cached(tmp_path)) == (["original"], 2, {"a.txt": REAL})


def test_an_archive_is_never_unpacked_by_the_names_within_it(tmp_path, serve, monkeypatch):
    (scratch := tmp_path / "temporary/files").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    names = ["../up.csv", "../../../up.csv", f"{tmp_path}/absolute.csv", "..\\..\\up.csv", "a.\\..\\up"]
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "1,2,3\n")
    answer = whole(content.getvalue(), b'Content-Disposition: attachment; filename="../../up.zip"\r\n')
    register(tmp_path, serve(answer).url + "/a.zip", content=content.getvalue())
    build(tmp_path)
    for name in names:
        assert giee.read(tmp_path / "data/cache/set0/a.zip", member=name).values.tolist() == [[1, 2, 3]]
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} == {"registry.toml", "a.zip"}


def test_a_look_up_that_fails_at_first_or_has_a_dead_address_is_not_taken_for_no_network(tmp_path, serve, monkeypatch):
    look_up, failures, server = socket.getaddrinfo, [socket.gaierror(socket.EAI_AGAIN, "try again")] * 2, serve()

    def faltering(*arguments, **options):
        if failures:
            raise failures.pop()
        return look_up(*dead.getsockname(), type=socket.SOCK_STREAM) + look_up(*arguments, **options)

    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        monkeypatch.setattr(socket, "getaddrinfo", faltering)
        register(tmp_path, f"{server.url}/a.txt")
        assert build(tmp_path) == ["original"]


def test_a_host_that_has_answered_is_not_given_up_when_it_drops_out(tmp_path, serve):
    def then_gone():
        server.shutdown()
        server.socket.close()
        yield from whole()

    server = serve(then_gone())
    register(tmp_path, f"{server.url}/a.txt", f"{server.url}/b.txt")
    assert build(tmp_path) == ["original", f"the download of {server.url}/b.txt broke off"]
    assert not (tmp_path / "data/cache/unreachable.json").exists()


def test_a_file_too_large_for_the_disk_is_not_begun(tmp_path, serve):
    register(tmp_path, serve([OK + b"Content-Length: %d\r\n\r\n" % 2**60]).url + "/a.txt")
    with pytest.raises(BuildError, match=f"it has {2**60} bytes, and the disk has room for"):
        build(tmp_path)


def project(blank, urls, prelude=""):
    """A real project, with a figure that needs every one of these files."""
    register(blank.root, *urls)
    blank.edit("SConstruct", "import giee.rules", f"{prelude}\nimport giee.rules")
    blank.append("SConscript", f'sets = [env.Fetch(f"set{{n}}") for n in range({len(urls)})]')
    blank.append("SConscript", 'env.Result("all", draw, env.Flow("count", lambda *sets: len(sets), *sets))')
    blank.environment["GIEE_OFFLINE"] = "0"


@pytest.mark.long
def test_with_no_checksum_every_build_refuses_and_downloads_only_if_it_may(blank, serve):
    server = serve()
    project(blank, [f"{server.url}/a.txt"])
    without_checksums(blank.root)
    assert "`scons fetch` prints the line" in blank.scons("data=standin", fails=True)
    assert "GIEE_OFFLINE" in blank.scons(fails=True, GIEE_OFFLINE="1") and server.requests == []
    for word in "fetch", "build":
        assert f'\nsha256 = "{hashlib.sha256(REAL).hexdigest()}"\n' in blank.scons(word, fails=True)


@pytest.mark.parametrize("names", [["survey/a.csv"], ["a.csv", "b.csv"]], ids=["one file", "two"])
def test_a_zip_from_a_url_with_no_extension_is_read_or_gets_one_line(blank, serve, names):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "x,z\n1,2\n")
    project(blank, [url := f"{serve(whole(content.getvalue())).url}/files/123?download=1"])
    register(blank.root, url, content=content.getvalue())
    output = blank.scons("count", fails=len(names) > 1)
    assert "Traceback" not in output and ("holds a.csv, b.csv: give member=" in output) == (len(names) > 1)
    assert giee.read(blank / "data/cache/set0/123", member=names[0])["z"].tolist() == [2]


HANGING_LOOK_UPS = """
import socket, threading, time
def hang(host, *arguments, **options):
    with open("look-ups", "a") as log:
        log.write(f"{time.monotonic()}\\n")
    threading.Event().wait()
socket.getaddrinfo = hang
"""


@pytest.mark.long
def test_with_no_network_all_hosts_are_waited_for_together_and_only_once(blank):
    project(blank, [f"https://host{n}.invalid/a.txt" for n in range(12)], HANGING_LOOK_UPS)
    assert "host0.invalid cannot be reached" in blank.scons()
    assert "Nothing to do" in blank.scons()
    starts = [float(line) for line in (blank / "look-ups").read_text().split()]
    assert len(starts) == 12 and max(starts) - min(starts) < hosts.PROBE_SECONDS


def test_a_killed_download_leaves_at_most_one_partial_file(blank, serve):
    server = serve(*[TEMPORARY_FAULTS["stall"]] * 3)
    project(blank, [f"{server.url}/a.txt"])
    for count, stop in enumerate([9, 9, 2], 1):
        process = blank.start("fetch")
        while len(server.requests) < count or not any(blank.root.glob(f"data/cache/*/.a.txt.{process.pid}-*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(stop)
        process.communicate(timeout=downloads.STALL_SECONDS / 2)
        assert [name.endswith(".part") for name in cached(blank.root)] == [True] * (stop == 9)
    blank.scons("fetch")
    assert cached(blank.root) == {"a.txt": REAL}


INTERRUPT_IN_A_FINALIZER = """
import signal, tqdm, weakref
def bar(real=tqdm.tqdm, **options):
    weakref.finalize(set(), signal.raise_signal, signal.SIGINT)
    return real(**options)
tqdm.tqdm = bar
"""


def test_ctrl_c_stops_a_download_even_if_it_arrives_in_a_finalizer(blank, serve):
    """The first progress bar imports modules, and each import ends in a finalizer."""
    project(blank, [f"{serve().url}/a.txt"], INTERRUPT_IN_A_FINALIZER)
    output = blank.scons("fetch", fails=True)
    assert "interrupted" in output and "Traceback" not in output
    assert cached(blank.root) == {}


def test_a_disk_that_fills_is_an_error_and_no_fault_of_the_network(blank, serve):
    server = serve()
    project(blank, [f"{server.url}/a.txt"], "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10**5,) * 2)")
    output = blank.scons(fails=True, PYTHONDONTWRITEBYTECODE="1")
    assert "cannot be saved as" in output and "File too large" in output and "stand-in" not in output
    assert (len(server.requests), list(blank.root.glob("data/cache/**/*.*"))) == (1, [])
