"""A `Topic` on Apache Kafka, as a test sets it up and fills it with another client than ours."""

import contextlib
import itertools
import json
import struct
import time

from confluent_kafka import Consumer, KafkaException, Producer, TopicCollection, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

NUMBERS = itertools.count()


def path(first, last):
    """The events of a path between two numbered nodes."""
    return [json.dumps({"src": node, "dst": node + 1}) for node in range(first, last)]


class Topic:
    def __init__(self, brokers, partitions=1, replicas=1, config=None, name=None):
        self.name = name or f"topic-{next(NUMBERS)}"
        self.flags = ["--brokers", brokers, "--topic", self.name]
        self.settings = {"bootstrap.servers": brokers, "log_level": 0}
        self.admin = AdminClient(self.settings)
        self.description = NewTopic(self.name, partitions, replicas, config=config or {})
        self.create()

    def create(self):
        self.admin.create_topics([self.description])[self.name].result(120)
        # The brokers learn of the topic a moment after the controller.
        for _ in range(600):
            with contextlib.suppress(KafkaException), contextlib.closing(self.consumer()) as consumer:
                for partition in range(self.description.num_partitions):
                    consumer.get_watermark_offsets(TopicPartition(self.name, partition), 2)
                return
            time.sleep(0.1)
        raise TimeoutError(f"{self.name} never got its leaders")

    def delete(self):
        self.admin.delete_topics([self.name])[self.name].result(120)
        while self.name in self.admin.list_topics(timeout=120).topics:
            time.sleep(0.1)

    def id(self):
        described = self.admin.describe_topics(TopicCollection([self.name]))[self.name].result(120).topic_id
        return struct.pack(
            ">qq", described.get_most_significant_bits(), described.get_least_significant_bits()
        )

    def producer(self, settings=None):
        return Producer(self.settings | {"enable.idempotence": True} | (settings or {}))

    def consumer(self, group="tests"):
        return Consumer(self.settings | {"group.id": group, "enable.partition.eof": True})

    def committed(self, group):
        with contextlib.closing(self.consumer(group)) as consumer:
            return consumer.committed([TopicPartition(self.name, 0)], 120)[0].offset

    def send(self, messages, producer=None):
        """Sends values or (key, value) pairs. A value of None is a tombstone."""
        producer, errors = self.producer() if producer is None else producer, []
        for message in messages:
            key, value = message if isinstance(message, tuple) else (None, message)
            producer.produce(self.name, value, key, on_delivery=lambda error, _: errors.append(error))
        assert producer.flush(120) == 0 and not any(errors), errors

    def messages(self):
        """What partition 0 holds now, as (key, value) pairs."""
        with contextlib.closing(self.consumer()) as consumer:
            consumer.assign([TopicPartition(self.name, 0, 0)])
            received = itertools.takewhile(lambda m: not m.error(), iter(lambda: consumer.poll(120), 0))
            return [(message.key(), message.value()) for message in received]
