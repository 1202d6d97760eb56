"""Seeded streams of every operation, against recomputing with NetworkX."""

import random
from collections import Counter

import cutwatch
import networkx as nx
import pytest

# Their `str` differ, so the order of every list is known.
IDS = [0, 1, 2, 10, -3, 2**70, "a", "b", "7", "Köln", ("bus", 4), frozenset([5]), 2.5, b"x"]


class Model:
    """The rules, kept as a list of records."""

    def __init__(self, mode, undirected):
        self.mode, self.undirected = mode, undirected
        self.records, self.nodes, self.down, self.roots, self.weights = [], set(), set(), set(), {}

    def matches(self, record, a, b):
        return record[:2] == (a, b) or (self.undirected and record[:2] == (b, a))

    def add(self, a, b, key):
        self.nodes |= {a, b}
        if self.mode != "parallel":
            self.remove(a, b, key)
        self.records.append((a, b, key))

    def remove(self, a, b, key):
        found = [it for it in self.records if (self.matches(it, a, b) if key is None else it[2] == key)]
        if found:
            self.records.remove(found[0])
        return bool(found)

    def remove_node(self, node):
        existed = node in self.nodes
        self.records = [record for record in self.records if node not in record[:2]]
        for marks in (self.nodes, self.down, self.roots):
            marks.discard(node)
        self.weights.pop(node, None)
        return existed

    def live(self):
        return [record for record in self.records if not self.down & set(record[:2])]

    def directed(self):
        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(record[:2] for record in self.live())
        return graph.to_undirected().to_directed() if self.undirected else graph

    def cables(self):
        """A multigraph with as many edges for each link as it is wide."""
        graph = nx.MultiGraph()
        graph.add_nodes_from(self.nodes)
        copies = Counter(record[:2] for record in self.live())
        for a, b in {tuple(in_order(ends)) for ends in copies if ends[0] != ends[1]}:
            graph.add_edges_from([(a, b)] * (sum if self.undirected else max)([copies[a, b], copies[b, a]]))
        return graph

    def supplied(self, graph):
        roots = (self.roots - self.down) & set(graph)
        return set().union(*(nx.node_connected_component(graph, root) for root in roots))

    def weight(self, nodes):
        return sum(self.weights.get(node, 0) for node in nodes)


def in_order(ids):
    return sorted(ids, key=lambda it: str(it).encode())


def without(graph, nodes=(), links=()):
    rest = graph.copy()
    rest.remove_edges_from([(*link, key) for link in links for key in graph[link[0]].get(link[1], ())])
    rest.remove_nodes_from(nodes)
    return rest


def bridges(graph):
    return {tuple(in_order(link)) for link in nx.bridges(graph)}


def counts(graph):
    sizes = [len(component) for component in nx.connected_components(graph)]
    blocks = [len(block) for block in nx.biconnected_components(graph)]
    return {
        "components": len(sizes),
        "isolated_nodes": sizes.count(1),
        "largest_component": max(sizes, default=0),
        "bridges": len(bridges(graph)),
        "articulation_points": len(set(nx.articulation_points(graph))),
        "blocks": len(blocks),
        "largest_block": max(blocks, default=0),
    }


def pieces(graph, rest, node):
    component = nx.node_connected_component(graph, node)
    return sorted(map(len, nx.connected_components(rest.subgraph(component))))


def check_single_failures(net, model, graph):
    links = [(*link, pieces(graph, without(graph, links=[link]), link[0])[0]) for link in bridges(graph)]
    assert net.bridges() == sorted(links, key=lambda it: (-it[2], str(it[0]).encode(), str(it[1]).encode()))
    points = {node: pieces(graph, without(graph, [node]), node) for node in nx.articulation_points(graph)}
    points = {(node, len(sizes), sum(sizes[:-1])) for node, sizes in points.items()}
    assert set(net.articulation_points()) == points
    found = {(row.a, row.b): (row.stranded, row.weight) for row in net.failures()}
    if not model.roots:
        assert net.supply() is None
        assert found == {(a, b): (n, None) for a, b, n in links} | {
            (a, None): (n, None) for a, _, n in points
        }
        return
    supplied = model.supplied(graph)
    lost = {link: supplied - model.supplied(without(graph, links=[link])) for link in bridges(graph)}
    lost |= {(node, None): supplied - {node} - model.supplied(without(graph, [node])) for node in graph}
    assert found == {what: (len(nodes), model.weight(nodes)) for what, nodes in lost.items() if nodes}
    for row in net.failures():
        keys = [key for *ends, key in model.records if set(ends) == {row.a, row.b}]
        assert row.key == (in_order(keys)[0] if keys else None)
    stranded = model.nodes - model.down - supplied
    assert net.supply() == {
        "roots": len(model.roots),
        "stranded": len(stranded),
        "stranded_weight": model.weight(stranded),
        "exposed": len(set().union(*lost.values())),
        "failures": len(found),
    }
    for node in graph:
        path = net.supply_of(node)
        causes = {tuple(in_order(link)) for link in path["bridges"]} | {(it, None) for it in path["nodes"]}
        assert (path["supplied"], causes) == (node in supplied, {it for it in lost if node in lost[it]})


def check_pair(net, graph, a, b):
    pair = net.pair(a, b)
    assert pair["connected"] == nx.has_path(graph, a, b)
    if pair["connected"]:
        path = nx.shortest_path(graph, a, b)
        assert pair["bridges"] == [
            it for it in nx.utils.pairwise(path) if tuple(in_order(it)) in bridges(graph)
        ]
        parting = [node for node in path[1:-1] if not nx.has_path(without(graph, [node]), a, b)]
        assert pair["articulation_points"] == parting


def check_what_if(net, model, graph, rng):
    nodes = rng.sample(in_order(model.nodes), rng.randrange(2))
    links = [record[:2] for record in rng.sample(model.records, min(2, len(model.records)))]
    ends = in_order(model.nodes - model.down - set(nodes))
    added = [rng.sample(ends, 2)] if len(ends) > 1 and rng.random() < 0.5 else []
    then = without(graph, nodes, links)
    then.add_edges_from(added)
    outcome = net.what_if(fail_nodes=nodes, fail_links=links, add_links=added)
    if model.roots:
        stranded = model.supplied(graph) - set(nodes) - model.supplied(then)
        assert (outcome["nodes"], outcome["weight"]) == (in_order(stranded), model.weight(stranded))
    then.add_nodes_from(nodes)
    assert outcome["connectivity"] == counts(then)
    assert set(outcome["new_bridges"]) == bridges(then) - bridges(graph)
    mended = net.what_if(add_links=[link[:2] for link in net.mend()])
    assert model.roots or mended["connectivity"]["bridges"] == 0


def check_directed(net, model, a, b):
    graph = model.directed()
    assert net.reaches(a, b) == nx.has_path(graph, a, b)
    number = dict(net.strong_components()["nodes"])
    groups = {frozenset(node for node in number if number[node] == scc) for scc in number.values()}
    assert groups == set(map(frozenset, nx.strongly_connected_components(graph)))
    assert all(number[src] <= number[dst] for src, dst in graph.edges)
    distances = dict(nx.all_pairs_shortest_path_length(graph))
    hops = [hops for ends in distances.values() for hops in ends.values()]
    found = net.neighbourhood()
    assert found["pairs_within"] == [sum(it <= most for it in hops) for most in range(max(hops) + 1)]
    assert {row.id: row.reaches for row in found["nodes"]} == {node: len(distances[node]) for node in graph}
    if model.roots:
        graph.add_node("above")
        graph.add_edges_from(("above", root) for root in model.roots - model.down)
        nearest = nx.immediate_dominators(graph, "above")
        expected = {node: None if it == "above" else it for node, it in nearest.items() if node != "above"}
        assert {row.id: row.dominator for row in net.dominators()} == expected


def step(net, model, rng, marks):
    (a, b), choice = rng.choices(IDS, k=2), rng.random()
    key = rng.choice([*IDS, *range(20, 35)]) if model.mode == "keyed" else None
    if choice < 0.5:
        net.add(a, b, key=key)
        model.add(a, b, key)
    elif choice < 0.75:
        if model.records and rng.random() < 0.8:
            a, b, key = rng.choice(model.records)
        assert (net.remove(a, b) if key is None else net.remove(key=key)) == model.remove(a, b, key)
    elif choice < 0.78:
        assert net.remove_node(a) == model.remove_node(a)
    elif choice < 0.9:
        (net.down if choice < 0.81 else net.up)(a)
        (model.down.add if choice < 0.81 else model.down.discard)(a)
        model.nodes.add(a)
    elif marks:
        root, model.weights[a] = rng.random() < 0.3, rng.randrange(8) / 4
        net.set_root(a, root)
        net.set_weight(a, model.weights[a])
        (model.roots.add if root else model.roots.discard)(a)
        model.nodes.add(a)


@pytest.mark.filterwarnings("ignore::cutwatch.InputWarning")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("mode", ["set", "parallel", "keyed"])
def test_every_answer_follows_every_operation(mode, undirected, seed):
    rng, model = random.Random(seed), Model(mode, undirected)
    net = cutwatch.Network(undirected=undirected, parallel=mode == "parallel", key=mode == "keyed")
    for at in range(240):
        step(net, model, rng, marks=seed > 0)
        graph = model.cables()
        assert (set(net), net.connectivity()) == (model.nodes, counts(graph))
        if at % 6 == 5 and len(model.nodes) > 1:
            a, b = rng.sample(in_order(model.nodes), 2)
            check_single_failures(net, model, graph)
            check_pair(net, graph, a, b)
            check_what_if(net, model, graph, rng)
            check_directed(net, model, a, b)
