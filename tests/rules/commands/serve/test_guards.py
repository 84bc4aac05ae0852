"""The live gallery runs code, so it answers only its own page. Each guard is tried on a server that the test starts."""

import ipaddress
import socket
import sys
from pathlib import Path

import pytest

BURN = {"verb": "burn", "figure": "square"}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22,
}


@pytest.fixture(scope="module")
def served(serving):
    with serving() as served:
        yield served


@pytest.mark.skipif(sys.platform != "linux", reason="reads the system's table of sockets")
def test_it_listens_on_loopback_only(served):
    rows = [row.split() for name in ("tcp", "tcp6") if (t := Path("/proc/net", name)).exists() for row in t.open()]
    listening = [
        row[1].split(":")[0] for row in rows if row[3] == "0A" and int(row[1].split(":")[1], 16) == served.port
    ]
    assert [str(ipaddress.ip_address(socket.ntohl(int(each, 16)))) for each in listening] == ["127.0.0.1"]


def test_every_request_needs_the_token(served):
    assert len(served.token) >= 32 and served.request("/TOKEN/square.png")[1].startswith(b"\x89PNG")
    assert served.request("/TOKEN/.live/events", **UPGRADE)[0] == 101
    for start in "", "/", "/x", f"/{served.token[:-1]}", f"/{served.token}0", "/%C3%A9":
        for path in "/", "/index.html", "/square.png", "/.live/live.js", "/.live/events":
            status, body = served.request(start + path, **UPGRADE)
            assert status == 403 and served.token.encode() not in body


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example:PORT"},
        {"Host": "127.0.0.1.rebound.example:PORT"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_another_host_or_origin_is_refused(served, headers):
    headers = {name: value.replace("PORT", str(served.port)) for name, value in headers.items()}
    assert served.request("/TOKEN/index.html", **headers)[0] == 403
    assert served.request("/TOKEN/.live/events", **UPGRADE, **headers)[0] == 403
    assert served.request("/TOKEN/.live/command", "POST", BURN, **headers)[0] == 403


def test_only_a_sound_post_changes_anything(served):
    assert served.request("/TOKEN/.live/command?verb=burn&figure=square", body=BURN)[0] == 405
    assert served.request("/wrong/.live/command", "POST", BURN)[0] == 403
    for body in [1], {"verb": "lock", "figure": "square"}, {"verb": "set", "figure": "square", "key": 1, "value": 1}:
        assert served.request("/TOKEN/.live/command", "POST", body)[0] == 400
    served.command("burn", "other")  # commands run in order, so any that got through is done before this
    served.wait_for(lambda: not (served.project / "figs/other.png").exists())
    assert (served.project / "figs/square.png").exists()


def test_values_are_literals_and_are_never_evaluated(served):
    code = "open('evaluated', 'w').close()"
    served.command("set", key="shaded.label", value=code)
    served.command("set", key="shaded.level", value=code)
    served.command("set", key="shaded.unknown", value="1")
    served.wait_for(lambda: "the claim of square holds" in served.output)
    assert served.project.value("shaded") == [0.2, code] and not (served.project / "evaluated").exists()


def test_no_file_is_served_from_outside_figs(served):
    (served.project / "figs/link.txt").symlink_to(served.project / "story.py")
    (served.project / "figs/up").symlink_to(served.project.root)
    (served.project / "figs-more").mkdir()
    (served.project / "figs-more/story.py").write_text("import os")
    paths = ["../story.py", "%2e%2e/story.py", "..%2fstory.py", "link.txt", "up/story.py", "../figs-more/story.py"]
    paths += [str(served.project / "story.py").replace(" ", "%20"), ".live/web.py", ".live/../web.py", "a%00b"]
    assert [served.request(f"/TOKEN/{path}")[0] for path in paths] == [404] * len(paths)
