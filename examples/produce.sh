#!/bin/sh
# Send links to cutwatch with kcat: produce.sh BROKERS TOPIC
# Each line is a key (the two ids in byte order), a bar and an event.
kcat -P -b "$1" -t "$2" -K '|' -X enable.idempotence=true -X partitioner=murmur2_random <<'EVENTS'
milan paris|{"src": "paris", "dst": "milan"}
milan oslo|{"src": "milan", "dst": "oslo"}
EVENTS
