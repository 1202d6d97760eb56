"""Several threads, and Ctrl-C."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import cutwatch
import numpy as np
import pytest


def path(nodes):
    return np.column_stack([np.arange(nodes - 1), np.arange(1, nodes)])


@pytest.mark.parametrize("nodes", [10, 120_000])
def test_threads_share_a_network(nodes):
    net = cutwatch.Network(path(nodes), undirected=True)

    def churn(thread):
        for turn in range(400):
            own = ("spur", thread, turn)
            net.add(thread, own)
            assert net.pair(own, thread)["bridges"] == [(own, thread)]
            if turn % 200 == 0:
                assert net.what_if(fail_nodes=[thread], limit=0)["cut_off"] > 0
            assert net.remove_node(own)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(churn, range(4)))
    assert (len(net), net.connectivity()["bridges"]) == (nodes, nodes - 1)


@pytest.mark.filterwarnings("ignore::cutwatch.InputWarning")
def test_many_edges_at_once_give_what_few_at_a_time_do():
    rows = np.random.default_rng(1).integers(50_000, size=(70_000, 3))
    whole, parts = (cutwatch.Network(key=True, drop_isolated=True) for _ in range(2))
    whole.add_edges(rows, key=2)
    for part in np.array_split(rows, 10):
        parts.add_edges(part, key=2)
    assert (whole.connectivity(), whole.failures()) == (parts.connectivity(), parts.failures())


def interrupt(call):
    """Another thread sends Ctrl-C during the call, which it can do only if the GIL is free."""
    main, ended = threading.get_ident(), threading.Event()
    sender = threading.Thread(target=lambda: ended.wait(0.3) or signal.pthread_kill(main, signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sender.start()
            call()
    finally:
        ended.set()
        sender.join()
        signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_calls_that_would_take_hours():
    chain = cutwatch.Network(path(500_000), undirected=True)
    interrupt(lambda: chain.neighbourhood(max_hops=500_000, registers=16))
    assert chain.connectivity()["bridges"] == 499_999
    star = cutwatch.Network(path(1_000_000) * [0, 1])
    interrupt(lambda: star.mend(links=1_000_000))
    assert star.remove(0, 1)


def test_ctrl_c_stops_a_read_that_waits(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = os.open(tmp_path / "pipe", os.O_RDWR)
    interrupt(lambda: cutwatch.read(tmp_path / "pipe"))
    os.close(writer)
