"""The rows and the dicts that a network answers with. An id is whatever went in, and so `Any`."""

from typing import Any, Literal, NamedTuple, TypedDict


class Bridge(NamedTuple):
    """A link whose loss splits its component. `cut_off` counts the nodes of the smaller side."""

    a: Any
    b: Any
    cut_off: int


class ArticulationPoint(NamedTuple):
    """A node whose loss splits its component. `cut_off` counts the nodes outside the largest piece."""

    id: Any
    pieces: int
    cut_off: int


class Failure(NamedTuple):
    """A link from `a` to `b`, or the node `a`, whose failure strands other nodes, and their weight."""

    kind: Literal["link", "node"]
    a: Any
    b: Any
    key: Any
    stranded: int
    weight: float | None


class Dominator(NamedTuple):
    """A node, the nearest one that all paths to it pass, and how many are reached only through it."""

    id: Any
    dominator: Any
    dominates: int


class NewLink(NamedTuple):
    """A link to add, and the drop that it brings in the sum of `stranded` over the failures of links."""

    a: Any
    b: Any
    protects: int


class NodeComponent(NamedTuple):
    """A node and its strong component, numbered from 0 so that no edge leads to a smaller number."""

    id: Any
    scc: int


class NodeReach(NamedTuple):
    """A node, how many it reaches with itself, and its own hop exponent."""

    id: Any
    reaches: int
    importance: float | None


class Tally(NamedTuple):
    """The events that some files held, those that could not be read, and those that failed `where`."""

    events: int
    rejected: int
    filtered: int


class Connectivity(TypedDict):
    components: int
    isolated_nodes: int
    largest_component: int
    bridges: int
    articulation_points: int
    blocks: int
    largest_block: int


class Supply(TypedDict):
    roots: int
    stranded: int
    stranded_weight: float
    exposed: int
    failures: int


class SupplyPath(TypedDict):
    supplied: bool
    bridges: list[tuple[Any, Any]]
    nodes: list[Any]
    total_bridges: int
    total_nodes: int


class Pair(TypedDict):
    connected: bool
    same_block: bool
    bridges: list[tuple[Any, Any]]
    articulation_points: list[Any]
    block_sizes: list[int]


class _WithRoots(TypedDict, total=False):
    supply: Supply
    stranded: int
    weight: float


class WhatIf(_WithRoots):
    connectivity: Connectivity
    cut_off: int
    nodes: list[Any]
    new_bridges: list[tuple[Any, Any]]
    new_articulation_points: list[Any]
    total_nodes: int
    total_new_bridges: int
    total_new_articulation_points: int


class StrongComponents(TypedDict):
    components: int
    largest: int
    method: str
    rounds: int
    nodes: list[NodeComponent]


class _WithSamples(TypedDict, total=False):
    samples: int


class Neighbourhood(_WithSamples):
    pairs_within: list[int]
    effective_diameter: int
    average_distance: float | None
    hop_exponent: float | None
    relative_error: float
    complete: bool
    nodes: list[NodeReach]
