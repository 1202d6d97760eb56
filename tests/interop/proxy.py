"""A proxy in front of a broker, which makes the link slow or breaks it."""

import contextlib
import socket
import struct
import threading


@contextlib.contextmanager
def proxy(broker_port, on_request):
    """Yields the proxy's address. `on_request` sees each request, and may wait or raise OSError."""

    def relay(source, target, change):
        with contextlib.suppress(OSError), source.makefile("rb") as frames:
            while len(length := frames.read(4)) == 4:
                target.sendall(length + change(frames.read(int.from_bytes(length))))
        for end in (source, target):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def request(frame):
        on_request(frame)
        return frame

    def answer(frame):
        """The broker's own address becomes the proxy's."""
        return frame.replace(*(b"127.0.0.1" + struct.pack(">i", number) for number in (broker_port, port)))

    def serve():
        with contextlib.suppress(OSError):
            while True:
                client, broker = listener.accept()[0], socket.create_connection(("127.0.0.1", broker_port))
                for arguments in [(client, broker, request), (broker, client, answer)]:
                    threading.Thread(target=relay, args=arguments, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{port}"
        listener.shutdown(socket.SHUT_RDWR)
