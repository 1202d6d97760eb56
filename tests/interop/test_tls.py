"""Kafka over TLS. No broker here speaks it, so a proxy does, in front of the demo's."""

import contextlib
import re
import socket
import ssl
import struct
import subprocess
import threading

from conftest import BINARY, eventually


def relay(source, target, rewrite):
    with contextlib.suppress(OSError), source.makefile("rb") as frames:
        while len(length := frames.read(4)) == 4:
            target.sendall(length + rewrite(frames.read(int.from_bytes(length))))


def proxy(listener, context, broker_port):
    """The broker's own address in its answers becomes the proxy's."""
    old, new = (b"127.0.0.1" + struct.pack(">i", port) for port in (broker_port, listener.getsockname()[1]))

    def serve(plain):
        with contextlib.suppress(OSError), context.wrap_socket(plain, server_side=True) as client:
            broker = socket.create_connection(("127.0.0.1", broker_port))
            threading.Thread(
                target=relay, args=(broker, client, lambda frame: frame.replace(old, new)), daemon=True
            ).start()
            relay(client, broker, lambda frame: frame)

    with contextlib.suppress(OSError):
        while True:
            threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()


def test_a_trusted_broker_is_read_and_another_is_refused(start, tmp_path):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(make.split(), cwd=tmp_path, capture_output=True, check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    demo = start("demo")
    broker_port = int(eventually(lambda: re.search(r"Kafka at \S+:(\d+),", demo.log.read_text()))[1])

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=proxy, args=(listener, context, broker_port), daemon=True).start()
        flags = (
            f"--brokers 127.0.0.1:{listener.getsockname()[1]} --topic links -X security.protocol=SSL".split()
        )
        refused = subprocess.run([BINARY, "analyze", *flags], capture_output=True, text=True, check=False)
        assert refused.returncode == 1 and "certificate verify failed" in refused.stderr
        service = start("run", *flags, "-X", "ssl.ca.location=cert.pem")
        eventually(lambda: service.json("/v1/status")["events"] > 100)
