"""Supply as pandapower sees it, and dominators as NetworkX does."""

import csv
import json
import random

import networkx as nx
import pandapower.networks
import pytest
from conftest import cutwatch, succeeds
from pandapower.topology import unsupplied_buses


def table(folder, name):
    with (folder / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def branches(grid):
    """A key, two buses and whether it conducts, for all that joins two buses."""
    opened = {(it.et, it.element, it.bus) for it in grid.switch.itertuples() if not it.closed}
    for kind, switch, sides in [
        ("line", "l", ["from_bus", "to_bus"]),
        ("impedance", None, ["from_bus", "to_bus"]),
        ("trafo", "t", ["hv_bus", "lv_bus"]),
        ("trafo3w", "t3", ["hv_bus", "mv_bus"]),
        ("trafo3w", "t3", ["hv_bus", "lv_bus"]),
        ("trafo3w", "t3", ["mv_bus", "lv_bus"]),
    ]:
        for index, element in grid[kind].iterrows():
            ends = [element[side] for side in sides]
            conducts = element.in_service and not any((switch, index, end) in opened for end in ends)
            yield " ".join([kind, str(index), *sides]), *ends, conducts
    for switch in grid.switch[grid.switch.et == "b"].itertuples():
        yield f"switch {switch.Index}", switch.bus, switch.element, switch.closed


@pytest.mark.parametrize(
    "name", ["mv_oberrhein", "create_cigre_network_mv", "example_multivoltage", "case33bw", "case118"]
)
def test_each_line_outage_strands_the_buses_that_pandapower_calls_unsupplied(name, tmp_path):
    grid = getattr(pandapower.networks, name)()
    rows = list(branches(grid))
    with (tmp_path / "grid.csv").open("w") as file:
        csv.writer(file).writerows([("id", "from_bus", "to_bus", "conducts"), *rows])
    roots = [*grid.ext_grid.bus[grid.ext_grid.in_service], *grid.gen.bus[grid.gen.slack]]
    flags = [tmp_path / "grid.csv", "--undirected", "--key", "id", "--where", "conducts=true"]
    flags += [f"--root={root}" for root in roots]

    expected, already = {}, unsupplied_buses(grid)
    for key in (key for key, *_, conducts in rows if conducts and key.startswith("line")):
        line = int(key.split()[1])
        grid.line.loc[line, "in_service"] = False
        expected[key] = sorted(map(str, unsupplied_buses(grid) - already))
        grid.line.loc[line, "in_service"] = True
    assert any(expected.values())

    scenarios = "".join(json.dumps({"name": key, "fail_keys": [key]}) + "\n" for key in expected)
    answers = succeeds(cutwatch("what-if", *flags, "--scenarios", "-", stdin=scenarios)).splitlines()
    assert {answer["name"]: answer["nodes"] for answer in map(json.loads, answers)} == expected
    succeeds(cutwatch("analyze", *flags, "--only", "connectivity", "--out", tmp_path))
    listed = {
        row["key"]: int(row["stranded"]) for row in table(tmp_path, "failures") if row["key"] in expected
    }
    assert listed == {key: len(buses) for key, buses in expected.items() if buses}


@pytest.mark.parametrize("roots", [1, 3])
@pytest.mark.parametrize(
    "make",
    [
        lambda: nx.gnm_random_graph(2000, 3200, seed=1, directed=True),
        lambda: nx.DiGraph(nx.scale_free_graph(2000, seed=2).reverse()),
        lambda: nx.gnr_graph(2000, 0.3, seed=3).reverse(),
        lambda: nx.DiGraph(nx.navigable_small_world_graph(20, q=0, seed=4)),
        lambda: nx.DiGraph(nx.lollipop_graph(20, 1500)),
    ],
    ids=["uniform", "scale-free", "tree", "lattice", "lollipop"],
)
def test_dominators_are_those_of_networkx(make, roots, tmp_path):
    graph = nx.relabel_nodes(nx.convert_node_labels_to_integers(make()), str)
    edges = list(graph.edges)
    random.Random(1).shuffle(edges)
    (tmp_path / "calls.txt").write_text("".join(f"{a} {b}\n" for a, b in edges))
    starts = sorted(graph, key=graph.out_degree)[-roots:]
    flags = ["--only", "dominators", "--out", tmp_path, *(f"--root={root}" for root in starts)]
    succeeds(cutwatch("analyze", tmp_path / "calls.txt", *flags))

    # The empty id stands above all roots, as it does in the table.
    graph.add_edges_from(("", root) for root in starts)
    nearest = {node: above for node, above in nx.immediate_dominators(graph, "").items() if node}
    tree, below = nx.DiGraph((above, node) for node, above in nearest.items()), {}
    for node in nx.dfs_postorder_nodes(tree, ""):
        below[node] = sum(1 + below[child] for child in tree[node])
    found = {row["id"]: (row["dominator"], int(row["dominates"])) for row in table(tmp_path, "dominators")}
    assert found == {node: (above, below[node]) for node, above in nearest.items()} and len(found) > 300
