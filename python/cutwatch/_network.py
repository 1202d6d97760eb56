"""The class `Network`."""

import functools
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NoReturn, TypeVar, cast

from . import _answers as answers
from ._core import Engine
from ._tables import edges_of, ids, is_graph, listed, table_of

Method = TypeVar("Method", bound=Callable[..., Any])


def locked(method: Method) -> Method:
    """Lets in one thread at a time, since a call also reads and writes the table of ids."""

    @functools.wraps(method)
    def call(self: "Network", *args: Any, **kwargs: Any) -> Any:
        with self._lock:
            return method(self, *args, **kwargs)

    return cast(Method, call)


class Network:
    """A graph whose single points of failure are current after every change.

    `edges` is any of: pairs; a NumPy array with a row for each edge, or a tuple of two arrays; a
    pandas, Polars or Arrow table; a NetworkX graph. An id is any hashable value but None and NaN.

    - `undirected`: every edge concerns both directions. A NetworkX graph says so itself.
    - `parallel`: each edge is one more cable, so a repeated link is no bridge. A multigraph has it.
    - `src`, `dst`, `key`, `count`: see `add_edges`. `key=True` alone makes an empty network with keys.
    - `nodes`: further nodes, perhaps without edges.
    - `roots`, `weights`: where supply enters, and what is lost with each node. They must be nodes.
    - `drop_isolated`: a node with no edge and no mark is removed.

    >>> ring = [("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "farm")]
    >>> net = Network(ring, undirected=True, roots=["plant"], weights={"farm": 2.5})
    >>> net
    <cutwatch.Network, undirected: 4 nodes, 1 component, 1 bridge, 1 articulation point>

    The examples of the methods start from this `net`.
    """

    tally: answers.Tally | None = None
    """What the files held, if it was read from files."""

    def __init__(
        self,
        edges: Any = (),
        *,
        undirected: bool | None = None,
        parallel: bool | None = None,
        src: Hashable = None,
        dst: Hashable = None,
        key: Hashable | list[Hashable] = None,
        count: Hashable = None,
        nodes: Iterable[Hashable] = (),
        roots: Iterable[Hashable] = (),
        weights: Mapping[Any, float] | None = None,
        drop_isolated: bool = False,
    ) -> None:
        if is_graph(edges):
            undirected = not edges.is_directed() if undirected is None else undirected
            parallel = edges.is_multigraph() if parallel is None else parallel
        key = None if key is False else key
        self._lock = threading.RLock()
        self._engine = Engine(
            bool(undirected), bool(parallel) or count is not None, key is not None, drop_isolated
        )
        self.add_edges(edges, src=src, dst=dst, key=key, count=count)
        self.add_nodes(nodes)
        for node in many(roots, "roots"):
            self.set_root(self._existing(node, "roots"))
        for node, weight in ({} if weights is None else weights).items():
            self.set_weight(self._existing(node, "weights"), weight)

    def _existing(self, node: Hashable, argument: str) -> Hashable:
        if node not in self:
            raise KeyError(f"{argument}: there is no node {node!r}")
        return node

    @locked
    def add(self, a: Hashable, b: Hashable, key: Hashable = None) -> None:
        """Adds an edge, and its ends if they are new. A known key moves to these ends.

        A network has keys on all its edges or on none, and its first edge can decide.

        >>> net.add("farm", "a")
        >>> net.bridges()
        []
        """
        self._engine.add(a, b, key)

    @locked
    def add_edges(
        self,
        edges: Any,
        *,
        src: Hashable = None,
        dst: Hashable = None,
        key: Hashable | list[Hashable] = None,
        count: Hashable = None,
    ) -> None:
        """Adds many edges, in any form that the constructor takes.

        Each keyword names a column, or gives its place from 0, or names an attribute in NetworkX.
        Without `src` and `dst`, a table's ends are found as in a file. `count` holds the number of
        parallel cables. `key` names each edge, and a list of columns makes tuples. `key=True` takes
        the index in pandas, the edge itself in NetworkX, and otherwise the last column.

        >>> cables = Network(undirected=True)
        >>> cables.add_edges([("a", "b", "L1"), ("a", "b", "L2"), ("b", "c", "L3")], key=2)
        >>> cables.failures()[0].key
        'L3'
        """
        columns = edges_of(edges, src, dst, key, count)
        if is_graph(edges):
            if not edges.is_directed() and not self._engine.settings()[0]:
                raise ValueError("the graph is undirected and this network is not: give graph.to_directed()")
            self._engine.add_nodes(list(edges))
        self._engine.add_edges(*columns)

    @locked
    def add_nodes(self, nodes: Iterable[Hashable]) -> None:
        """Adds nodes without edges.

        >>> net.add_nodes(["shed"])
        >>> len(net), "shed" in net
        (5, True)
        """
        self._engine.add_nodes(ids(nodes))

    @locked
    def remove(self, a: Hashable = None, b: Hashable = None, key: Hashable = None) -> bool:
        """Removes an edge, or one of several parallel cables, and returns whether there was one.

        In a network with keys, the key alone counts: `remove(key=k)`.

        >>> net.remove("a", "b"), net.remove("a", "b")
        (True, False)
        """
        if key is not None:
            return self._engine.remove_key(key)
        if a is None or b is None:
            raise TypeError("give the two ends of the edge, or key=")
        return self._engine.remove(a, b)

    @locked
    def down(self, node: Hashable) -> None:
        """Takes a node down. Its edges are kept, and count for nothing. A new id becomes a node.

        >>> net.down("b")
        >>> net.supply()["stranded"]
        1
        """
        self._engine.set_down(node, True)

    @locked
    def up(self, node: Hashable) -> None:
        """Brings a node up again, with its edges."""
        self._engine.set_down(node, False)

    @locked
    def remove_node(self, node: Hashable) -> bool:
        """Removes a node with its edges and its marks, and returns whether there was one.

        >>> net.remove_node("farm")
        True
        >>> list(net)
        ['plant', 'a', 'b']
        """
        return self._engine.remove_node(node)

    @locked
    def set_root(self, node: Hashable, root: bool = True) -> None:
        """Says whether supply enters at a node. A new id becomes a node.

        >>> net.set_root("farm")
        >>> net.supply()["roots"]
        2
        """
        self._engine.set_root(node, bool(root))

    @locked
    def set_weight(self, node: Hashable, weight: float) -> None:
        """Says what is lost with a node, such as its load. A new id becomes a node."""
        self._engine.set_weight(node, weight)

    @locked
    def connectivity(self) -> answers.Connectivity:
        """The counts of components, bridges, articulation points and blocks, in constant time.

        >>> net.connectivity()["largest_block"]
        3
        """
        return self._engine.connectivity()

    @locked
    def parallel_links(self) -> int:
        """The number of links that have two cables or more.

        >>> Network([(1, 2), (2, 1), (2, 3)], undirected=True, parallel=True).parallel_links()
        1
        """
        return self._engine.parallel_links()

    @locked
    def supply(self) -> answers.Supply | None:
        """The nodes that are `stranded` now, and those `exposed` to one failure. None without roots.

        >>> net.supply()
        {'roots': 1, 'stranded': 0, 'stranded_weight': 0.0, 'exposed': 3, 'failures': 3}
        """
        return self._engine.supply()

    @locked
    def supply_of(self, node: Hashable) -> answers.SupplyPath:
        """Whether a node is supplied, and the links and nodes whose failure would strand it, nearest first.

        >>> path = net.supply_of("farm")
        >>> path["bridges"], path["nodes"]
        ([('farm', 'b')], ['b', 'plant'])
        """
        return self._engine.supply_of(node)

    @locked
    def pair(self, a: Hashable, b: Hashable) -> answers.Pair:
        """The bridges and articulation points that every path from `a` to `b` passes, in order.

        >>> way = net.pair("a", "farm")
        >>> way["connected"], way["bridges"], way["articulation_points"]
        (True, [('b', 'farm')], ['b'])
        """
        return self._engine.pair((a, b))

    @locked
    def bridges(self) -> list[answers.Bridge]:
        """The links whose loss splits a component, those that cut off most first.

        >>> net.bridges()
        [Bridge(a='b', b='farm', cut_off=1)]
        """
        return self._engine.bridges(answers.Bridge)

    @locked
    def articulation_points(self) -> list[answers.ArticulationPoint]:
        """The nodes whose loss splits a component, those that cut off most first.

        >>> net.articulation_points()
        [ArticulationPoint(id='b', pieces=2, cut_off=1)]
        """
        return self._engine.articulation_points(answers.ArticulationPoint)

    @locked
    def failures(self) -> list[answers.Failure]:
        """Every link and node whose failure strands another node, the worst first.

        Without roots, they are the bridges and the articulation points.

        >>> net.failures()[1]
        Failure(kind='link', a='b', b='farm', key=None, stranded=1, weight=2.5)
        """
        return self._engine.failures(answers.Failure)

    @locked
    def what_if(
        self,
        fail_nodes: Iterable[Hashable] = (),
        fail_links: Iterable[Sequence[Hashable]] = (),
        fail_keys: Iterable[Hashable] = (),
        add_links: Iterable[Sequence[Hashable]] = (),
        limit: int | None = 1000,
    ) -> answers.WhatIf:
        """What some failures and new cables would do together. The network stays as it is.

        The lists are cut at `limit`, unless that is None. Naming what does not exist is a KeyError.

        >>> outcome = net.what_if(fail_links=[("a", "b"), ("b", "plant")])
        >>> outcome["nodes"], outcome["weight"], outcome["new_bridges"]
        (['b', 'farm'], 2.5, [('a', 'plant')])
        """
        return self._engine.what_if(
            many(fail_nodes, "fail_nodes"),
            rows(fail_links, "fail_links", 2),
            many(fail_keys, "fail_keys"),
            rows(add_links, "add_links", 2),
            natural(limit, "limit"),
        )

    @locked
    def mend(self, links: int | None = None, candidates: Any = None) -> list[answers.NewLink]:
        """The fewest new links that leave no link among the failures, or the best so many `links`.

        `candidates` are the links to choose from, by gain for cost: rows `(a, b)` or `(a, b, cost)`.

        >>> net.mend(candidates=[("farm", "plant", 9), ("farm", "a", 2)])
        [NewLink(a='a', b='farm', protects=1)]
        """
        priced = None
        if candidates is not None:
            priced = [(row[:2], (*row, 1.0)[2]) for row in rows(candidates, "candidates", 2, 3)]
        return self._engine.mend(answers.NewLink, natural(links, "links"), priced)

    @locked
    def dominators(self) -> list[answers.Dominator]:
        """For each node that the roots reach, following direction, the nearest that all paths to it pass.

        >>> calls = Network([("web", "auth"), ("auth", "users"), ("web", "cart")], roots=["web"])
        >>> calls.dominators()[1]
        Dominator(id='auth', dominator='web', dominates=1)
        """
        return self._engine.dominators(answers.Dominator)

    @locked
    def strong_components(self) -> answers.StrongComponents:
        """The sets of nodes that all reach each other: their counts, and in `nodes` each node's set.

        >>> found = Network([(1, 2), (2, 1), (2, 3)]).strong_components()
        >>> found["components"], found["nodes"][2]
        (2, NodeComponent(id=3, scc=1))
        """
        return self._engine.strong_components(answers.NodeComponent)

    @locked
    def neighbourhood(
        self, max_hops: int | None = None, registers: int | None = None
    ) -> answers.Neighbourhood:
        """How many pairs of nodes are within 0, 1, 2, ... hops, and in `nodes` each node's figures.

        It is exact up to 8,192 nodes and an estimate beyond, whose error more `registers` lessen.

        >>> Network([(1, 2), (2, 3), (3, 4)]).neighbourhood()["pairs_within"]
        [4, 7, 9, 10]
        """
        hops, registers = natural(max_hops, "max_hops"), natural(registers, "registers")
        return self._engine.neighbourhood(answers.NodeReach, hops, registers)

    @locked
    def reaches(self, a: Hashable, b: Hashable) -> bool:
        """Whether a path leads from `a` to `b`. The first call after a change builds an index.

        >>> calls = Network([("web", "auth"), ("auth", "users")])
        >>> calls.reaches("web", "users"), calls.reaches("users", "web")
        (True, False)
        """
        return self._engine.reaches((a, b))

    @locked
    def __len__(self) -> int:
        """The number of nodes, those that are down included."""
        return self._engine.node_count()

    @locked
    def __iter__(self) -> Iterator[Any]:
        """The nodes as they are now."""
        return iter(self._engine.nodes())

    @locked
    def __contains__(self, node: object) -> bool:
        try:
            return self._engine.has_node(node)
        except (TypeError, ValueError):
            return False

    @locked
    def __repr__(self) -> str:
        (undirected, mode), nodes, counts = self._engine.settings(), len(self), self.connectivity()
        kind = ("undirected" if undirected else "directed") + ("" if mode == "set" else f", {mode}")
        figures = {
            "node": nodes,
            "component": counts["components"],
            "bridge": counts["bridges"],
            "articulation point": counts["articulation_points"],
        }
        parts = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in figures.items())
        return f"<cutwatch.Network, {kind}: {', '.join(parts)}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Network cannot be copied or pickled; what_if tries changes without making them")


def many(values: Iterable[Hashable], argument: str) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise TypeError(f"{argument} is a list, as in {argument}=[{values!r}]")
    return listed(values)


def rows(links: Any, argument: str, *widths: int) -> list[tuple[Any, ...]]:
    if isinstance(links, tuple | list) and not links:
        return []
    table = table_of(links)
    if table.width not in (0, *widths):
        raise ValueError(f"each of {argument} has {' or '.join(map(str, widths))} items, not {table.width}")
    return list(zip(*(listed(table.column(at)) for at in range(table.width))))


def natural(number: int | None, argument: str) -> int | None:
    if number is not None and number < 0:
        raise ValueError(f"{argument} cannot be negative")
    return number
