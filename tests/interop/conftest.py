"""The real binary, for tests that put other people's software beside it."""

import json
import os
import subprocess
import time
import urllib.request
from pathlib import Path

import pytest
from local_kafka import free_ports
from secured_kafka import secured_kafka

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("CUTWATCH_TEST_BINARY", str(ROOT / "target/debug/cutwatch"))
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def eventually(look, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return found


def free_port():
    return free_ports(1)[0]


def cutwatch(*words, stdin="", **variables):
    """Runs the binary to its end."""
    options = {"capture_output": True, "text": True, "timeout": 180, "env": os.environ | variables}
    return subprocess.run([BINARY, *map(str, words)], input=stdin, check=False, **options)


def succeeds(ran):
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def fails(ran, *phrases):
    assert ran.returncode == 1 and all(phrase in ran.stderr for phrase in phrases), ran.stderr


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

    def metric(self, name):
        """The sum of the metric's series."""
        lines = [line.split() for line in self.fetch("/metrics").decode().splitlines()]
        return sum(float(line[-1]) for line in lines if line[0].split("{")[0] == name)

    def status_at(self, events):
        """The status, once it is fresh for this many events."""
        eventually(lambda: self.json("/v1/status?fresh=true")["as_of"] >= events)
        status = self.json("/v1/status?fresh=true")
        assert status["events"] == events
        return status

    def ends(self):
        """Waits for the service to end by itself."""
        return subprocess.CompletedProcess([], self.process.wait(120), "", self.log.read_text())

    def stop(self):
        if self.process.returncode is None:
            self.process.terminate()
            assert self.process.wait(60) == 0, self.log.read_text()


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


@pytest.fixture
def load(tmp_path):
    """Runs `cutwatch run --until-end WORDS` on the data directory that `start` uses."""
    flags = ["--until-end", "--listen", "127.0.0.1:0", "--data-dir", tmp_path / "cutwatch-data"]
    return lambda *words: cutwatch("run", *flags, *words)


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    """One Apache Kafka broker for all tests."""
    with secured_kafka(tmp_path_factory.mktemp("kafka")) as kafka:
        yield kafka
