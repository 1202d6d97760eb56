"""The real binary, for tests that put other people's software beside it."""

import json
import os
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("CUTWATCH_TEST_BINARY", str(ROOT / "target/debug/cutwatch"))
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def eventually(look, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Service:
    def __init__(self, folder, words, **variables):
        self.log = folder / f"{time.monotonic_ns()}.log"
        listen = [] if "--listen" in words else ["--listen", "127.0.0.1:0"]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [BINARY, *words, *listen], cwd=folder, stderr=log, env=os.environ | variables
            )
        eventually(lambda: "listening on" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()
        self.url = self.log.read_text().split("listening on ")[1].split()[0]

    def fetch(self, path, body=None):
        with DIRECT.open(self.url + path, None if body is None else body.encode()) as answer:
            return answer.read()

    def json(self, path, body=None):
        return json.loads(self.fetch(path, body))

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0


@pytest.fixture
def start(tmp_path):
    """Starts `cutwatch WORDS`, and stops it after the test."""
    started = []

    def start(*words, **variables):
        started.append(Service(tmp_path, words, **variables))
        return started[-1]

    yield start
    for service in started:
        service.stop()
