import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from PIL import Image

pytestmark = pytest.mark.long

REAL = b"1 2 4 8\n"
CACHED = "data/cache/gauge/gauge.txt"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        status, body = self.server.answers.pop(0) if self.server.answers else (200, REAL)
        self.send_response(status)
        self.send_header("Content-Length", str(len(REAL)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(paper):
    """A loopback server at the registry's only URL. Only with it may a test leave offline mode."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.answers = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        paper.edit("data/registry.toml", ":0/", f":{server.server_port}/")
        paper.environment["GIEE_OFFLINE"] = "0"
        yield server
        server.shutdown()


@pytest.fixture
def mirror(paper, tmp_path):
    (tmp_path / "gauge.txt").write_bytes(REAL)
    paper.environment["GIEE_DATA_MIRROR"] = str(tmp_path)
    return tmp_path / "gauge.txt"


def kind(paper):
    return json.loads((paper / "figs/ch2_tides/tide.json").read_text())["data"]["gauge"]


def stamp(paper):
    """What the picture says of its data, and whether there is lettering of the stamp's colour on its face."""
    with Image.open(paper / "figs/ch2_tides/tide.png") as picture:
        colours = {colour for _, colour in picture.convert("RGB").getcolors(1 << 24)}
        return picture.info.get("Comment"), (0xA0, 0x3A, 0x00) in colours


def test_offline_a_stand_in_is_used_and_says_so(paper):
    assert paper.scons("burn", "build", "tide", "check").count("stand-ins for gauge") == 1
    assert (kind(paper), stamp(paper)) == ("stand-in", ("gauge: synthetic stand-in data", True))
    output = paper.scons("data=real", fails=True)
    assert "GIEE_OFFLINE" in output and "GIEE_DATA_MIRROR" in output
    paper.scons("fetch", fails=True)


def test_a_mirror_gives_the_original_and_locks_are_kept_per_kind(paper, mirror):
    assert paper.planned("data=standin") == set()
    assert "was stand-in, and is now original" in paper.scons("why")
    assert paper.made() == {"gauge", "level", "tide"}
    assert (kind(paper), stamp(paper)) == ("original", (None, False))
    assert "no lock (gauge=original)" in paper.scons("check", "tide", fails=True)
    mirror.unlink()
    paper.scons("lock", "check", "burn", "tide", "data=real")
    paper.scons("check", "tide", "data=standin")
    assert (paper / CACHED).read_bytes() == REAL


def test_a_substitute_says_so_and_one_form_serves_every_mode(paper, mirror):
    paper.edit("data/registry.toml", 'stand_in = "data.gauge:stand_in"', 'kind = "substitute"')
    paper.scons("data=standin")
    assert (kind(paper), stamp(paper)) == ("substitute", ("gauge: substitute data, not the original", True))
    (paper / "data/registry.toml").write_text('[gauge]\nstand_in = "data.gauge:stand_in"')
    paper.scons("data=real")
    assert kind(paper) == "stand-in"


def test_a_local_file_in_the_registry_is_followed(paper):
    (paper / "data/registry.toml").write_text('[gauge]\nloader = "data.gauge:load"\nfiles = [{path = "gauge.txt"}]')
    assert "there is no" in paper.scons(fails=True)
    paper.append("gauge.txt", "1 2")
    paper.scons()
    paper.edit("gauge.txt", "2", "3")
    assert paper.planned() == {"gauge", "level", "tide"}


def test_a_wrong_checksum_is_an_error_and_never_a_fallback(paper, mirror):
    mirror.write_bytes(b"1 2 4 9\n")
    assert "wrong checksum" in paper.scons(fails=True)
    assert paper.files("data/cache") == {}
    mirror.rename(paper / CACHED)
    assert "wrong checksum" in paper.scons(fails=True)
    mirror.write_bytes(REAL)
    paper.scons("fetch")
    assert (paper / CACHED).read_bytes() == REAL


def test_a_download_happens_once_and_only_when_it_may(paper, server):
    paper.scons("list", "why")
    paper.scons("-n")
    paper.scons("wave")
    paper.scons("data=standin")
    paper.scons(GIEE_OFFLINE="1")
    assert server.requests == []
    paper.scons()
    paper.scons("fetch", "build")
    assert (kind(paper), server.requests) == ("original", ["/gauge.txt"])


def test_a_mirror_can_be_a_url(paper, server):
    paper.scons("fetch", GIEE_DATA_MIRROR=f"http://127.0.0.1:{server.server_port}/mirror/")
    assert server.requests == ["/mirror/gauge.txt"]


def test_after_a_refusal_the_network_is_left_alone_until_fetch(paper, server):
    server.answers = [(404, REAL)]
    for _ in range(2):
        paper.scons()
        assert (kind(paper), len(server.requests)) == ("stand-in", 1)
    paper.scons("fetch", "build")
    assert kind(paper) == "original"


def test_an_unreachable_host_is_remembered(paper, server):
    server.shutdown()
    server.server_close()
    assert "cannot be reached" in paper.scons("burn", "build", "tide")
    assert "gauge (stand-in)" in paper.scons("list")


def test_wrong_bytes_are_not_kept(paper, server):
    server.answers = [(200, b"1 2 4 9\n")]
    assert "wrong checksum" in paper.scons(fails=True)
    assert paper.files("data/cache") == {}
    paper.scons("fetch")
    assert (paper / CACHED).read_bytes() == REAL


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("credit", "credits", "Did you mean 'credit'?"),
        ('sha256 = "', 'sha256 = "0', "64 hexadecimal digits"),
        ("gauge:load", "gauge.load", "module:function"),
        ("[gauge]", "[gauge", "not TOML"),
        ("[gauge]", "format = 2\n[gauge]", "has format 2"),
        ("url =", 'name = "../up"\nurl =', "cannot name a file"),
    ],
)
def test_a_bad_registry_is_refused_with_its_cause(paper, old, new, message):
    paper.edit("data/registry.toml", old, new)
    assert message in paper.scons("list", fails=True)
