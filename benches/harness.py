"""Running and timing processes, and talking to the service."""

import contextlib
import copy
import http.client
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

sys.path.append(str(Path(__file__).resolve().parents[1] / "scripts"))
from local_kafka import Cluster as Cluster  # noqa: PLC0414
from local_kafka import free_ports as free_ports  # noqa: PLC0414

MIB = 1 << 20
Words = Sequence[str | Path]
Result = TypeVar("Result")


@dataclass
class Timed:
    output: str
    log: str
    seconds: float
    peak_mib: float

    @property
    def answer(self) -> Any:
        return json.loads(self.output)

    @property
    def cost(self) -> str:
        return f"{self.seconds:.3g} s, {self.peak_mib:.0f} MiB"


def findings(run: Timed) -> Any:
    """The report of `analyze` without the fields that say how it came about."""
    report = run.answer
    for key in ("method", "rounds"):
        report.get("scc", {}).pop(key, None)
    return report


# A child's peak starts at its parent's, which here may hold whole graphs. So a small process
# starts the command, and reports on it in the last line of the log.
WAITER = """import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.perf_counter() - start, usage.ru_maxrss, file=sys.stderr)
sys.exit(status != 0)"""


def timed(command: Words) -> Timed:
    """Runs a command, which must succeed. The peak is its resident set as the kernel reports it."""
    ran = subprocess.run(
        [sys.executable, "-S", "-c", WAITER, *command], capture_output=True, text=True, check=False
    )
    if ran.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{ran.stderr}")
    seconds, peak = ran.stderr.split()[-2:]
    return Timed(
        ran.stdout, ran.stderr, float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / MIB
    )


def best(command: Words) -> Timed:
    """The fastest of five runs, or of as many as start within five seconds."""
    runs = [timed(command)]
    while len(runs) < 5 and sum(run.seconds for run in runs) < 5:
        runs.append(timed(command))
    return min(runs, key=lambda run: run.seconds)


def clocked(action: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    """The result of a call in this process, and its seconds."""
    start = time.perf_counter()
    return action(*arguments), time.perf_counter() - start


def agree(what: str, ours: Any, theirs: Any) -> None:
    if ours != theirs:
        sys.exit(f"{what}: the answers differ: {ours} and {theirs}")


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


class Service:
    """`cutwatch run` on a free port."""

    def __init__(self, binary: Path, data_dir: Path, *words: str | Path) -> None:
        self.log = Path(f"{data_dir}.log")
        with self.log.open("w") as log:
            command: Words = [binary, "run", "--listen", "127.0.0.1:0", "--data-dir", data_dir, *words]
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        while not (found := self.log.read_text().partition("listening on http://")[2]).count("\n"):
            if self.process.poll() is not None:
                sys.exit(self.log.read_text())
            time.sleep(0.001)
        self.address = found.split()[0]
        self.connection = http.client.HTTPConnection(self.address, timeout=600)

    def request(self, path: str, body: str | None = None) -> tuple[int, bytes]:
        self.connection.request(
            "GET" if body is None else "POST", path, None if body is None else body.encode()
        )
        response = self.connection.getresponse()
        return response.status, response.read()

    def fetch(self, path: str, body: str | None = None) -> bytes:
        """GET, or POST if there is a body."""
        status, answer = self.request(path, body)
        if status >= 300:
            sys.exit(f"{path}: {status} {answer!r}")
        return answer

    def ask(self, path: str, body: str | None = None) -> Any:
        return json.loads(self.fetch(path, body))

    def metric(self, name: str) -> float:
        lines = self.request("/metrics")[1].decode().splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))

    def processor_seconds(self) -> float:
        """All its threads' time so far. The metric for it has whole seconds only."""
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def second_client(self) -> "Service":
        """The same service on another connection."""
        other = copy.copy(self)
        other.connection = http.client.HTTPConnection(self.address, timeout=600)
        return other

    def wait_ready(self) -> None:
        while self.request("/readyz")[0] != 200:
            time.sleep(0.005)

    def kill(self) -> None:
        self.connection.close()
        self.process.kill()
        self.process.wait()


@dataclass
class Bench:
    binary: Path
    folder: Path  # for generated graphs, which are kept, and for scratch directories, which are not
    files: list[Path]
    baseline: Path | None = None
    peers: Sequence[str] = ("rustworkx", "networkit", "igraph")

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            yield Path(scratch) / "data"

    @contextlib.contextmanager
    def serving(self, *words: str | Path) -> Iterator[Service]:
        with self.scratch() as data_dir:
            service = Service(self.binary, data_dir, *words)
            try:
                service.wait_ready()
                yield service
            finally:
                service.kill()

    def analyze(self, file: Path, only: str) -> Timed:
        return best([self.binary, "analyze", file, "--json", "--only", only])

    def load(self, data_dir: Path, *words: str | Path) -> Timed:
        return timed(
            [self.binary, "run", "--until-end", "--listen", "127.0.0.1:0", "--data-dir", data_dir, *words]
        )

    def load_anew(self, *words: str | Path) -> Timed:
        """The fastest of three loads into empty data directories."""
        runs = []
        for _ in range(3):
            with self.scratch() as data_dir:
                runs.append(self.load(data_dir, *words))
        return min(runs, key=lambda run: run.seconds)
