#!/usr/bin/env python3
"""Send links to cutwatch: produce.py BROKERS TOPIC. Needs the package confluent-kafka."""

import json
import sys

from confluent_kafka import KafkaError, Message, Producer

brokers, topic = sys.argv[1:]
# Idempotence keeps a retry from reordering events. The partitioner is the one that Java uses.
producer = Producer(
    {"bootstrap.servers": brokers, "enable.idempotence": True, "partitioner": "murmur2_random"}
)


def check(error: KafkaError | None, _: Message) -> None:
    if error:
        sys.exit(f"an event was lost: {error}")


def send(op: str, src: str, dst: str) -> None:
    # One key for both directions keeps all events of a link in one partition, in order.
    key = b" ".join(sorted([src.encode(), dst.encode()]))
    producer.produce(topic, json.dumps({"src": src, "dst": dst, "op": op}), key, on_delivery=check)
    producer.poll(0)


send("add", "oslo", "berlin")
send("add", "berlin", "paris")
send("add", "paris", "oslo")
send("remove", "berlin", "paris")
producer.flush()
