#!/usr/bin/env python3
"""Send a graph file through Kafka while the service is killed and started again, several times.

Fails unless the service ends with the file's graph and has counted each event once. With
--upgrade-from, an older build reads the first part of the topic, and is the first to be killed.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic
from harness import Cluster, Service, agree, timed

KILLS, SECONDS = 5, 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--binary", type=Path, default=Path("target/release/cutwatch"))
    parser.add_argument("--upgrade-from", type=Path, metavar="BINARY")
    args = parser.parse_args()
    analyze = [args.binary, "analyze", "--json", "--only", "connectivity,scc,dag"]
    expected = timed([*analyze, args.file]).answer
    events = expected["events"]

    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        admin = AdminClient({"bootstrap.servers": cluster.address, "log_level": 0})
        admin.create_topics([NewTopic("edges", 4)])["edges"].result()
        data_dir, topic = Path(folder, "data"), ["--brokers", cluster.address, "--topic", "edges"]
        words = [*topic, "--snapshot-after-events", str(events // 8)]
        produce = [args.binary, "produce", args.file, *topic, "--rate", str(events // SECONDS + 1)]
        with subprocess.Popen(produce) as producer:
            for kill in range(1, KILLS + 1):
                binary = args.upgrade_from if kill == 1 and args.upgrade_from else args.binary
                service = Service(binary, data_dir, *words)
                while (applied := service.ask("/v1/status")["events"]) < events * kill // (KILLS + 1):
                    agree("the producer's exit status", producer.poll() or 0, 0)
                    time.sleep(0.01)
                service.kill()
                print(f"killed {binary} after {applied:,} of {events:,} events")
        run = [args.binary, "run", "--until-end", "--listen", "127.0.0.1:0", "--data-dir", data_dir]
        status = timed([*run, *words]).answer
        for field in ["events", "rejected", "nodes", "connectivity"]:
            agree(field, status[field], expected[field])
        stored = timed([*analyze, "--data-dir", data_dir]).answer
        for field in ["edges", "scc", "dag"]:
            agree(field, stored[field], expected[field])
        timed([args.binary, "verify", "--data-dir", data_dir])
        print(json.dumps(stored))


if __name__ == "__main__":
    main()
