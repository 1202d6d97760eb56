"""Debezium under Kafka Connect follows a PostgreSQL table, and the service follows its topic."""

import contextlib
import csv
import json
import os
import random
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
from conftest import ROOT, cutwatch, eventually, fails, free_port, succeeds
from local_kafka import java, write_properties
from topics import Topic

# A folder with pairs of files: NAME.jsonl has a message's key and value a line, NAME.final.json the table.
RECORDINGS = os.environ.get("CUTWATCH_TEST_RECORDINGS")
FLAGS = ["--key", "@key", "--where", "status=up"]
TABLE = "cables (id serial primary key, src numeric(10), dst numeric(10), status text not null)"


@contextlib.contextmanager
def running(command, stop=signal.SIGKILL, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.send_signal(stop)


class Database:
    def __init__(self, programs, port):
        self.port = port
        self.psql = [
            programs / "psql",
            "-XAtq",
            "-vON_ERROR_STOP=1",
            f"postgres://debezium@127.0.0.1:{port}/postgres",
        ]

    def is_up(self):
        return subprocess.run(self.psql, input=b"", capture_output=True, check=False).returncode == 0

    def run(self, statements):
        ran = subprocess.run(self.psql, input=statements, stdout=subprocess.PIPE, text=True, check=True)
        return [tuple(line.split("|")) for line in ran.stdout.splitlines()]


@pytest.fixture
def database():
    programs = Path(
        max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))
    ).parent
    with tempfile.TemporaryDirectory() as folder:
        # PostgreSQL refuses to run as root.
        options = {"cwd": folder, "user": "nobody" if os.geteuid() == 0 else None}
        if options["user"]:
            shutil.chown(folder, "nobody")
        subprocess.run([programs / "initdb", "-Ddata", "-Udebezium", "-Atrust", "-N"], check=True, **options)
        database = Database(programs, free_port())
        flags = f"-D data -F -h 127.0.0.1 -p {database.port} -k {folder} -c wal_level=logical".split()
        with running([programs / "postgres", *flags], signal.SIGQUIT, **options):
            eventually(database.is_up)
            yield database


def connect(folder, brokers, database, prefix=""):
    """Runs Kafka Connect with the connector that the docs give, and one with default settings."""
    converter = "org.apache.kafka.connect.json.JsonConverter"
    worker = {
        "bootstrap.servers": brokers,
        "listeners": f"http://127.0.0.1:{free_port()}",
        "offset.storage.file.filename": folder / "offsets",
        "plugin.discovery": "service_load",
        "key.converter": converter,
        "value.converter": converter,
    }
    lines = (ROOT / "config/debezium/cables.properties").read_text().splitlines()
    documented = dict(line.split("=", 1) for line in lines if line and not line.startswith("#"))
    documented |= {"database.hostname": "127.0.0.1", "database.port": database.port}
    documented |= {"database.dbname": "postgres"}
    needed = ("connector.", "plugin.", "database.", "table.")
    default = {key: value for key, value in documented.items() if key.startswith(needed)}
    default |= dict.fromkeys(["name", "topic.prefix", "slot.name", "publication.name"], "plain")
    for connector in documented, default:
        connector["topic.prefix"] = prefix + connector["topic.prefix"]
    settings = {"worker": worker, "documented": documented, "default": default}
    files = [write_properties(folder / f"{name}.properties", values) for name, values in settings.items()]
    return running([*java(), "org.apache.kafka.connect.cli.ConnectStandalone", *files])


def cables(export):
    return sorted((edge["key"], edge["src"], edge["dst"]) for edge in csv.DictReader(export.splitlines()))


def changes(rng, count):
    def statement():
        a, b, row = rng.randrange(15), rng.randrange(15), f"where id = {rng.randrange(1, 60)}"
        status = rng.choice(["up", "up", "down"])
        inserts = [f"insert into cables (src, dst, status) values ({a}, {b}, '{status}')"] * 4
        updates = [f"src = {a}", f"dst = {b}", "dst = null", f"status = '{status}'", "id = id + 1000"]
        updates = [f"update cables set {update} {row}" for update in updates]
        return rng.choice([*inserts, *updates, f"delete from cables {row}"])

    return "".join(f"{statement()};\n" for _ in range(count))


def test_the_graph_follows_a_table_until_it_is_truncated(kafka, database, start, tmp_path):
    rng, topic = random.Random(3), Topic(kafka.cluster.address, 3, name="net.public.cables")
    service = start("run", *topic.flags, *FLAGS)
    plain_topic = Topic(kafka.cluster.address, 3, name="plain.public.cables")
    services = [service, start("run", *plain_topic.flags, *FLAGS, "--data-dir", "plain")]

    def graph_is_the_table():
        assert connector.poll() is None
        rows = database.run("select id, src, dst from cables where status = 'up' and dst is not null")
        assert len(rows) > 5
        return all(sorted(rows) == cables(each.fetch("/v1/export/edges").decode()) for each in services)

    database.run(f"create table {TABLE};\n{changes(rng, 50)}")
    with connect(tmp_path, kafka.cluster.address, database) as connector:
        eventually(graph_is_the_table, 180)
        for _ in range(3):
            database.run(changes(rng, 80))
            eventually(graph_is_the_table)
        assert [each.json("/v1/status")["rejected"] for each in services] == [0, 0]
        database.run("truncate cables")
        fails(service.ends(), "truncated")


def test_a_null_is_not_the_default_and_an_unlogged_end_is_no_node(kafka, database, start, tmp_path):
    topic = Topic(kafka.cluster.address, 1, name="second-net.public.cables")
    service = start("run", *topic.flags, *FLAGS)

    def has_cables(*wanted):
        return cables(service.fetch("/v1/export/edges").decode()) == list(wanted)

    # PostgreSQL moves an id this long out of a row this large, and then logs it only when it changes.
    far = "x" * 1000
    database.run(
        "create table cables (id int primary key, src text, dst text default 'spare', status text,"
        " notes text, seen int); alter table cables alter src set storage external,"
        " alter notes set storage plain;"
        f"insert into cables values (1, '{far}', 'b', 'up', repeat('n', 3000)), (2, 'b', 'c', 'up', '');"
    )
    with connect(tmp_path, kafka.cluster.address, database, "second-"):
        eventually(lambda: has_cables(("1", far, "b"), ("2", "b", "c")), 180)
        database.run("update cables set seen = 1 where id = 1; update cables set dst = null where id = 2;")
        eventually(lambda: has_cables(("1", far, "b")))
    status = service.json("/v1/status")
    assert status["nodes"] == 3
    assert any("not logged" in warning for warning in status["warnings"])


@pytest.mark.parametrize("file", sorted(Path(RECORDINGS).glob("*.jsonl")) if RECORDINGS else [], ids=str)
def test_a_recording_gives_its_final_table(kafka, load, tmp_path, file):
    topic = kafka.topic(3)
    topic.send(
        (message["key"], message["value"]) for message in map(json.loads, file.read_text().splitlines())
    )
    assert json.loads(succeeds(load(*topic.flags, *FLAGS)))["rejected"] == 0
    table = json.loads(file.with_suffix(".final.json").read_text())
    rows = [(str(row["id"]), str(row["src"]), str(row["dst"])) for row in table if row["status"] == "up"]
    assert cables(succeeds(cutwatch("export", "edges", "--data-dir", tmp_path / "cutwatch-data"))) == sorted(
        rows
    )
