"""A proxy in front of a broker, which makes the link slow, breaks it or changes the answers."""

import contextlib
import functools
import socket
import struct
import threading


@contextlib.contextmanager
def proxy(broker_port, on_request=lambda frame: None, on_answer=lambda frame, api_keys: frame):
    """Yields the proxy's address.

    `on_request` sees each request, and may wait or raise OSError. `on_answer` may change each answer, and
    is told the API keys of the requests that its connection has carried.
    """

    def relay(source, target, change):
        with contextlib.suppress(OSError), source.makefile("rb") as frames:
            while len(length := frames.read(4)) == 4:
                target.sendall(length + change(frames.read(int.from_bytes(length))))
        for end in (source, target):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def request(api_keys, frame):
        api_keys.add(int.from_bytes(frame[:2]))
        on_request(frame)
        return frame

    def answer(api_keys, frame):
        """The broker's own address becomes the proxy's."""
        frame = on_answer(frame, api_keys)
        return frame.replace(*(b"127.0.0.1" + struct.pack(">i", number) for number in (broker_port, port)))

    def serve():
        with contextlib.suppress(OSError):
            while True:
                client, broker = listener.accept()[0], socket.create_connection(("127.0.0.1", broker_port))
                api_keys = set()
                for source, target, change in [(client, broker, request), (broker, client, answer)]:
                    arguments = source, target, functools.partial(change, api_keys)
                    threading.Thread(target=relay, args=arguments, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{port}"
        listener.shutdown(socket.SHUT_RDWR)
