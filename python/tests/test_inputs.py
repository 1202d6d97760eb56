"""Each kind of input, each kind of id, and what bad ones are told."""

import enum
import gc
import pickle
import subprocess
import sys
import weakref
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from cutwatch import InputWarning, Network

PAIRS = [(1, 2), (2, 3), (3, 1), (3, 2**40), (2**40, -5)]
LINES = {
    "name": ["L1", "L2", "L3", "L4", "L5"],
    "km": [1.5, 2.5, 0.5, 3.5, 1.25],
    "from_bus": [a for a, _ in PAIRS],
    "to_bus": [b for _, b in PAIRS],
}
BRIDGES = [(2**40, 3, 2), (-5, 2**40, 1)]


@pytest.mark.parametrize(
    "edges",
    [
        PAIRS,
        (list(pair) for pair in PAIRS),
        set(map(frozenset, PAIRS)),
        np.array(PAIRS),
        np.asfortranarray(PAIRS).astype(">i8"),
        np.array(PAIRS, dtype=object),
        np.array(PAIRS, dtype=[("source", "i8"), ("target", "i8")]),
        tuple(np.array(PAIRS).T),
        pd.DataFrame(PAIRS),
        pd.DataFrame(LINES, index=[9, 7, 5, 3, 1]),
        pd.DataFrame(LINES).convert_dtypes(),
        pd.DataFrame(LINES).astype("category"),
        pl.DataFrame(LINES),
        pl.LazyFrame(LINES),
        pa.table(LINES),
        pa.concat_tables([pa.table(LINES).slice(0, 2), pa.table(LINES).slice(2)]),
        pa.record_batch(LINES),
        pa.table(LINES).to_reader(),
        nx.Graph(PAIRS),
        nx.DiGraph(PAIRS).edges,
    ],
    ids=lambda edges: type(edges).__name__,
)
def test_every_kind_of_input_gives_the_same_network(edges):
    bridges = Network(edges).bridges()
    assert bridges == BRIDGES
    assert {type(cell) for row in bridges for cell in row} == {int}


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_give_ends_keys_and_counts(table):
    lines = table({"id": [7, 8, 9], "x": ["a", "b", "c"], "y": ["b", "c", "d"], "n": [2, None, 0]})
    net = Network(lines, src="x", dst="y", key="id", count="n", undirected=True)
    assert (len(net), net.parallel_links()) == (4, 1)
    assert [row[:4] for row in net.failures() if row.kind == "link"] == [("link", "b", "c", 8)]
    assert Network(lines, src="x", dst="y", key=["id", "x"]).remove(key=(8, "b"))
    with pytest.raises(ValueError, match="src='z' names no column; they are 'id', 'x', 'y', 'n'"):
        Network(lines, src="z")
    with pytest.raises(ValueError, match="the end of edge 1: .* is a missing value"):
        Network(lines, src="x", dst="n")


def test_ends_are_found_as_in_a_file():
    assert Network(pd.DataFrame({"target": ["b"], "source": ["a"]})).reaches("a", "b")
    assert Network(pd.DataFrame(LINES), dst="to_bus", key=True).remove(key=4)
    with pytest.raises(ValueError, match="not clear which two columns.*`x`, `y`, `z`"):
        Network(pd.DataFrame({"x": [0.5, 1.5], "y": [2.5, 3.5], "z": [4.5, 5.5]}))
    with pytest.warns(InputWarning, match="bus2") as caught:
        Network(pd.DataFrame({"bus0": ["a", "b"], "bus1": ["b", "c"], "bus2": ["c", "d"]}))
    assert caught[0].filename == __file__


def test_a_multigraph_keeps_its_parallel_edges_and_a_graph_its_lone_nodes():
    graph = nx.MultiGraph([("a", "b"), ("b", "a"), ("b", "c", {"name": "spur"})])
    graph.add_node("shed")
    net = Network(graph)
    assert (list(net), net.bridges()) == (["a", "b", "c", "shed"], [("b", "c", 1)])
    assert len(Network(graph, parallel=False).bridges()) == 2
    assert Network(graph, key=True).what_if(fail_keys=[("a", "b", 1)])["new_bridges"] == [("a", "b")]
    with pytest.raises(ValueError, match="the key of edge 0: None"):
        Network(graph, key="name")


def test_a_graph_that_is_refused_adds_nothing():
    net = Network()
    with pytest.raises(ValueError, match="to_directed"):
        net.add_edges(nx.path_graph(3))
    assert len(net) == 0


def test_a_limit_on_hops_holds_where_paths_are_long():
    path = Network(nx.path_graph(10_000))
    assert [path.neighbourhood(hops)["complete"] for hops in (None, 1000)] == [True, False]


def test_results_go_into_data_frames():
    net = Network(PAIRS, roots=[1], weights=pd.Series({-5: 2.5}))
    assert list(pd.DataFrame(net.failures())) == ["kind", "a", "b", "key", "stranded", "weight"]
    assert pl.DataFrame(net.bridges())["cut_off"].to_list() == [2, 1]
    assert net.mend(candidates=pd.DataFrame({"a": [-5, -5], "b": [1, 3], "cost": [9, 1]})) == [(-5, 3, 3)]


def test_ids_come_back_as_they_went_in():
    colour, level = enum.Enum("Colour", "red"), enum.IntEnum("Level", {"high": 400})
    ids = [
        7,
        "7",
        "07",
        "-0",
        -7,
        2**64,
        2**200,
        "",
        "x" * 5000,
        "\ud800",
        "7\0\uffff",
        "a\0",
        b"7",
        (7,),
        7.5,
    ]
    ids += [8.0, True, Decimal(9), colour.red, level.high, object(), pd.Timestamp("2020-01-01"), float("inf")]
    net = Network([("hub", it) for it in ids])
    assert [(type(it), it) for it in net][1:] == [(type(it), it) for it in ids]
    assert {it for row in net.bridges() for it in row[:2]} == {"hub", *ids}
    for same in [7.0, np.int8(7), np.float32(7), np.str_("7"), 8, 1, (7.0,), 400]:
        net.add("hub", same)
    assert [type(it) for it in net][1:] == list(map(type, ids))
    assert Network(np.array([[2**63, 1]], dtype=np.uint64)).bridges() == [(1, 2**63, 1)]


def test_objects_are_let_go_with_their_nodes():
    class Pod:
        pass

    net, pods = Network(drop_isolated=True), weakref.WeakSet()
    for _ in range(5000):
        pods.add(pod := Pod())
        net.add("node", pod)
        net.remove("node", pod)
    assert len(pods) < 1500
    pod.network = net
    net.add("node", pod)
    del net, pod
    gc.collect()
    assert not pods


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda net: net.pair(1, "1"), KeyError, "there is no node '1'"),
        (lambda net: net.reaches(1, (2, 3)), KeyError, r"there is no node \(2, 3\)"),
        (lambda net: net.what_if(fail_links=[(1, -5)]), KeyError, "no link between 1 and -5"),
        (lambda net: net.what_if(fail_keys=["k"]), KeyError, "no edge with the key 'k'"),
        (lambda net: net.what_if(fail_nodes="ab"), TypeError, "fail_nodes is a list"),
        (lambda net: net.what_if(fail_links=("ab", "cd")), TypeError, "not a pair"),
        (lambda net: net.what_if(limit=-1), ValueError, "limit cannot be negative"),
        (lambda net: net.add(1, []), TypeError, "unhashable"),
        (lambda net: net.add(1, float("nan")), ValueError, "missing value"),
        (lambda net: net.add(1, 2, key="k"), ValueError, "have no keys"),
        (lambda net: net.add_edges([(8, 9), (9, pd.NA)]), ValueError, "the end of edge 1"),
        (lambda net: net.add_edges([(8, 9, 2)], count=2), ValueError, "parallel cables or keys"),
        (lambda net: net.remove(1), TypeError, "two ends"),
        (lambda net: net.set_weight(1, float("inf")), ValueError, "a weight is a number"),
        (lambda net: net.mend(candidates=[(1, 2, 0)]), ValueError, "above zero"),
        (lambda net: net.dominators(), ValueError, "has none"),
        (lambda net: net.neighbourhood(registers=3), ValueError, "power of two"),
        (pickle.dumps, TypeError, "cannot be copied"),
        (lambda _: Network(key=True).add(1, 2), ValueError, "give the edge's key"),
        (lambda _: Network(PAIRS, roots=[4]), KeyError, "roots: there is no node 4"),
        (lambda _: Network("grid.csv"), TypeError, "cutwatch.read takes a file"),
        (lambda _: Network({(1, 2): 3}), TypeError, "not dict"),
        (lambda _: Network([(1, 2), (3,)]), ValueError, "edge 1 has 1 items"),
        (lambda _: Network(np.zeros((2, 9), int)), ValueError, "each edge has 9 items"),
        (lambda _: Network((np.arange(2), np.arange(3))), ValueError, "2 rows, and another 3"),
        (lambda _: Network([(1, 2, -1)], count=2), ValueError, "a count is a number from 0"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, error, message):
    net = Network(PAIRS)
    with pytest.raises(error, match=message):
        call(net)
    assert (len(net), net.bridges()) == (5, BRIDGES)


def test_a_forgotten_undirected_draws_one_warning():
    net = Network(PAIRS)
    with pytest.warns(InputWarning, match="only the opposite edge"):
        assert not net.remove(2, 1)
    assert not net.remove(3, 2)
    with pytest.warns(InputWarning, match="listed in both directions"):
        Network([(1, 2), (2, 1)], parallel=True)


def test_no_other_package_is_needed():
    script = """import sys, cutwatch
assert cutwatch.Network([(1, 2)]).bridges()
assert not {"numpy", "pandas", "polars", "pyarrow", "networkx"} & set(sys.modules)
sys.modules["numpy"] = None
import polars
assert cutwatch.Network(polars.DataFrame({"src": [1], "dst": [2]})).bridges() == [(1, 2, 1)]"""
    subprocess.run([sys.executable, "-c", script], check=True)
