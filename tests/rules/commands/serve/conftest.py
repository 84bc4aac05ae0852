"""A project with ``scons serve`` running on a loopback port."""

import http.client
import json
import os
import re
import signal
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

FILES = {
    "story.py": """
        import os, time

        def shade(*, level, seconds=0.0, label="grey"):
            print("computing", level, "in", os.getpid(), flush=True)
            start = time.time()
            while time.time() < start + seconds:
                time.sleep(0.01)
            return [level / 10 + 0 / (level - 7), label]

        def draw(figure, shaded):
            figure.set_size_inches(3, 2)
            figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[], facecolor=(shaded[0], 0, 0))

        def is_dark(shaded):
            assert shaded[0] < 0.5, "too bright"
    """,
    "SConscript": """
        import story
        shaded = env.Flow("shaded", story.shade, level=2)  # the knob
        env.Result("square", story.draw, shaded, claim=story.is_dark)
        env.Result("twin", story.draw, shaded)
        env.Result("other", story.draw, env.Flow("read", lambda path: [float(path.read_text())], "red.txt"))
    """,
    "red.txt": "0.4",
}


class Served:
    def __init__(self, project, process):
        self.project, self.process, self.output = project, process, ""
        threading.Thread(target=self._listen, daemon=True).start()
        self.wait_for(lambda: re.search(r"^http://\S+$", self.output, re.MULTILINE))
        self.address = re.search(r"^http://\S+$", self.output, re.MULTILINE)[0]
        self.port, self.token = urlsplit(self.address).port, urlsplit(self.address).path.split("/")[1]

    def _listen(self):
        for line in self.process.stdout:
            self.output += line

    def wait_for(self, condition):
        self.project.wait_for(self.process, condition)

    def request(self, path, method="GET", body=None, **headers):
        """The path goes as it is written, with TOKEN replaced."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path.replace("TOKEN", self.token), body and json.dumps(body), headers)
        response = connection.getresponse()
        return response.status, response.read()

    def command(self, verb, figure="square", **more):
        assert self.request("/TOKEN/.live/command", "POST", {"verb": verb, "figure": figure, **more})[0] == 202


@pytest.fixture(scope="session")
def serving(tmp_path_factory, project_at):
    @contextmanager
    def serve(*words):
        project = project_at(tmp_path_factory.mktemp("served") / "a project")
        construct = 'import giee.rules\nenv = giee.rules.Environment()\nSConscript("SConscript", "env")\nenv.End()'
        project.write({"SConstruct": construct, "SConscript": 'Import("env")'}).write(FILES).scons("lock")
        process = project.start("serve", "-j2", *words)
        try:
            yield Served(project, process)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)
                process.wait(60)

    return serve
