"""`read`, against the command and against WNTR."""

import inspect
import json
import logging
import os
import re
import subprocess
from pathlib import Path

import cutwatch
import networkx as nx
import pandas as pd
import pytest
import wntr

BINARY = os.environ.get("CUTWATCH_TEST_BINARY", Path(__file__).parents[2] / "target/debug/cutwatch")
CABLES = "name;a end;z end;state\nc1;1;2;up\nc2;2;1;up\nc3;2;3;up\nc4;3;1;cut\nc5;3;4;up\n"


def command(*words):
    return subprocess.run([BINARY, *words], capture_output=True, text=True, check=True).stdout


@pytest.fixture
def cables(tmp_path):
    (tmp_path / "cables.csv").write_text(CABLES)
    return tmp_path / "cables.csv"


@pytest.mark.parametrize("name", ["Net2", "Net3", "Net6", "ky4"])
def test_a_water_network_is_read_as_wntr_reads_it(name):
    file = Path(wntr.__file__).parent / f"library/networks/{name}.inp"
    water, net = wntr.network.WaterNetworkModel(str(file)), cutwatch.read(file)
    graph = nx.MultiGraph()
    graph.add_nodes_from(water.node_name_list)
    for key, link in water.links():
        if link.link_type != "Pipe" or link.initial_status != wntr.network.LinkStatus.Closed:
            graph.add_edge(link.start_node_name, link.end_node_name, name=key)
    assert set(net) == set(graph)
    assert {frozenset(row[:2]) for row in net.bridges()} == set(map(frozenset, nx.bridges(graph)))
    assert {row.id for row in net.articulation_points()} == set(nx.articulation_points(graph))

    units = wntr.epanet.FlowUnits[water.options.hydraulic.inpfile_units]
    demands = {
        key: sum(demand.base_value for demand in junction.demand_timeseries_list) / units.factor
        for key, junction in water.junctions()
    }
    roots = water.reservoir_name_list + water.tank_name_list
    theirs = cutwatch.Network(graph, key="name", roots=roots, weights=demands)
    assert net.failures() == theirs.failures() != []


def test_the_answers_are_the_commands(cables):
    flags = ["--undirected", "--key", "name", "--where", "state=up", "--root", "1"]
    net = cutwatch.read(cables, undirected=True, key="name", where=["state=up"], root=1)
    report = json.loads(command("analyze", cables, "--json", *flags))
    assert (net.connectivity(), net.supply()) == (report["connectivity"], report["supply"])
    assert net.tally == (report["events"], report["rejected"], report["filtered"])
    outcome = json.loads(command("what-if", cables, "--json", "--fail-key", "c1", *flags))
    assert json.loads(json.dumps(net.what_if(fail_keys=["c1"]))) == outcome


def test_every_flag_for_files_is_a_keyword(cables):
    sections = re.split(r"^(\w+):$", command("mend", "--help"), flags=re.MULTILINE)
    text = sections[sections.index("Reading") + 1] + sections[sections.index("Supply") + 1]
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +--([a-z-]+)", text, flags=re.MULTILINE)}
    keywords = set(inspect.signature(cutwatch.read).parameters) - {"file", "more"}
    assert keywords == {flag for flag in flags if not flag.startswith("schema_registry")}
    for keyword in keywords:
        with pytest.raises((ValueError, OSError)) as caught:
            cutwatch.read(cables.with_name("none"), **{keyword: "?"})
        assert "no such flag" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("g.gml", nx.write_gml),
        ("g.graphml.gz", nx.write_graphml),
        ("g.net", nx.write_pajek),
        ("g.gexf", nx.write_gexf),
        ("g.json", lambda graph, file: file.write_text(json.dumps(nx.node_link_data(graph)))),
    ],
)
def test_an_undirected_file_stays_undirected(tmp_path, name, write):
    write(nx.cycle_graph("abc"), tmp_path / name)
    net = cutwatch.read(tmp_path / name)
    assert net.remove("b", "a") and net.connectivity()["bridges"] == 2
    net.add("a", "d")
    assert net.reaches("d", "b")


def test_an_integer_stands_for_its_digits(tmp_path):
    pd.DataFrame({"src": [1, 2], "dst": [2, 3]}).to_parquet(tmp_path / "1.parquet")
    (tmp_path / "2.txt").write_text("3 4\n")
    (tmp_path / "loads.csv").write_text("id;weight\n4;2,5\n")
    files = sorted(tmp_path.glob("[12].*"))
    for weights in [tmp_path / "loads.csv", {4: 2.5}]:
        net = cutwatch.read(files, roots=[1], weights=weights)
        net.down(3)
        net.add_edges(pd.DataFrame([[2, 5]]))
        assert (list(net), net.supply()["stranded_weight"]) == (["1", "2", "3", "4", 5], 2.5)


def test_what_was_found_is_logged_and_what_is_doubtful_warns(cables, caplog):
    cables.write_text(CABLES + "c6;3;4;up\nc7;;;\n")
    with caplog.at_level(logging.INFO, "cutwatch"), pytest.warns(cutwatch.InputWarning) as caught:
        assert cutwatch.read(cables).tally.rejected == 1
    assert "edges from `a end` to `z end`" in caplog.text
    rejection, repeat = (str(warning.message) for warning in caught)
    assert "cables.csv, line 8" in rejection and "--parallel" in repeat
    with pytest.raises(ValueError, match="cables.csv, line 8"):
        cutwatch.read(cables, strict=True)


def test_errors_are_pythons_own(cables, capfd):
    with pytest.raises(FileNotFoundError, match="none.csv"):
        cutwatch.read(cables.with_name("none.csv"))
    with pytest.raises(KeyError, match='no node "9"'):
        cutwatch.read(cables, root=9)
    with pytest.raises(ValueError, match="write FIELD OP VALUE"):
        cutwatch.read(cables, where="state")
    whole = pd.DataFrame({"src": ["a", "b"], "dst": ["b", "c"]}).to_parquet(compression=None)
    errors = 0
    for at in range(4, len(whole), 3):
        cables.write_bytes(whole[:at] + b"\xff" + whole[at + 1 :])
        try:
            cutwatch.read(cables, strict=True)
        except (ValueError, cutwatch.InputWarning):
            errors += 1
    assert errors > 20 and capfd.readouterr().err == ""
