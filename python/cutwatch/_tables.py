"""Pairs, arrays, data frames and graphs as whole columns.

No other package is imported here. An object is known by the package of its class, or by its methods.
"""

import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

from ._core import find_ends
from ._report import report

# The rows from which the ends are found, as in a file.
SAMPLE_ROWS = 500

# The bytes of 64-bit integers, or any ids.
Ids = bytes | Sequence[Hashable]


class Edges(NamedTuple):
    src: Ids
    dst: Ids
    keys: Ids | None
    counts: list[float | None] | None


@dataclass
class Table:
    width: int
    # A column by its place from 0: a list, or an array or a series of any of the packages.
    column: Callable[[int], Any]
    names: list[Any] | None = None

    def place(self, field: Any, argument: str) -> int:
        """The place of a column that is given by its name or its place."""
        if self.names and field in self.names:
            return self.names.index(field)
        if type(field) is int and 0 <= field < self.width:
            return field
        there = ", ".join(map(repr, self.names)) if self.names else f"numbered 0 to {self.width - 1}"
        raise ValueError(f"{argument}={field!r} names no column; they are {there}")


def is_instance(value: object, package: str, *classes: str) -> bool:
    module = sys.modules.get(package)
    return module is not None and isinstance(value, tuple(getattr(module, name) for name in classes))


def is_graph(value: object) -> bool:
    return is_instance(value, "networkx", "Graph")


def listed(column: Any) -> list[Any]:
    """A column's values as Python's own objects."""
    for method in ("to_pylist", "to_list", "tolist"):
        # NumPy would turn its times into numbers.
        if hasattr(column, method) and not (
            is_instance(column, "numpy", "ndarray") and column.dtype.kind in "mM"
        ):
            return list(getattr(column, method)())
    return column if isinstance(column, list) else list(column)


def ids(column: Any) -> Ids:
    """A column for the engine. Integers stay in bulk, where NumPy is there to take them out."""
    numpy = sys.modules.get("numpy")
    if isinstance(column, str | bytes):
        raise TypeError(f"give a list of ids, as in [{column!r}]")
    kind = str(getattr(column, "dtype", getattr(column, "type", ""))).lower()
    if numpy and kind.startswith(("int", "uint")) and not numpy.ma.isMaskedArray(column):
        array = numpy.asarray(column)
        if array.ndim == 1 and array.dtype.kind in "iu" and numpy.can_cast(array.dtype, numpy.int64):
            return bytes(array.astype(numpy.int64, copy=False).tobytes())
    return listed(column)


def table_of(edges: Any) -> Table:
    if is_instance(edges, "polars", "LazyFrame"):
        edges = edges.collect()
    if is_instance(edges, "pandas", "DataFrame"):
        names = list(edges.columns)
        # pandas numbers the columns that it was given no names for.
        unnamed = names == list(range(len(names)))
        return Table(len(names), lambda at: edges.iloc[:, at], None if unnamed else names)
    if is_instance(edges, "polars", "DataFrame"):
        return Table(edges.width, edges.to_series, edges.columns)
    if is_instance(edges, "pyarrow", "RecordBatchReader"):
        edges = edges.read_all()
    if is_instance(edges, "pyarrow", "Table", "RecordBatch"):
        return Table(edges.num_columns, edges.column, edges.schema.names)
    if is_instance(edges, "numpy", "ndarray"):
        if names := edges.dtype.names:
            return Table(len(names), lambda at: edges[names[at]], list(names))
        if edges.ndim == 2 and len(edges):
            array = sys.modules["numpy"].asarray(edges) if is_instance(edges, "numpy", "matrix") else edges
            return Table(array.shape[1], lambda at: array[:, at])
    if (
        isinstance(edges, tuple)
        and edges
        and all(hasattr(it, "dtype") or hasattr(it, "null_count") for it in edges)
    ):
        return Table(len(edges), edges.__getitem__)
    return table_of_rows(edges)


def table_of_rows(edges: Any) -> Table:
    is_dict = isinstance(edges, dict)
    if is_dict or isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        advice = (
            "; cutwatch.read takes a file" if isinstance(edges, str) or hasattr(edges, "__fspath__") else ""
        )
        raise TypeError(
            f"edges are pairs, an array, a data frame or a NetworkX graph, and not {type(edges).__name__}{advice}"
        )
    rows = listed(edges)
    kinds = set(map(type, rows))
    for kind in kinds:
        if issubclass(kind, str | bytes | Mapping) or not issubclass(kind, Iterable):
            at = list(map(type, rows)).index(kind)
            raise TypeError(f"edge {at} is {rows[at]!r}, and not a pair of ids")
    if not kinds <= {tuple, list}:
        rows = list(map(tuple, rows))
    width = len(rows[0]) if rows else 0
    if len(set(map(len, rows))) > 1:
        at = next(at for at, row in enumerate(rows) if len(row) != width)
        raise ValueError(f"edge {at} has {len(rows[at])} items, and the first has {width}")
    return Table(width, lambda at: list(map(itemgetter(at), rows)))


def sample_text(value: object) -> str:
    is_missing = value is None or repr(value) in ("nan", "<NA>", "NaT")
    return "" if is_missing else str(value)[:SAMPLE_ROWS].encode(errors="replace").decode()


def ends_of(table: Table, given: list[int | None], taken: list[int]) -> list[int]:
    if None not in given:
        return [end for end in given if end is not None]
    if table.names is None:
        free = [at for at in range(table.width) if at not in taken and at not in given]
        if len(free) != given.count(None):
            raise ValueError(
                f"each edge has {table.width} items, so say which are its ends, as in src=0, dst=1; "
                "key=2 makes the third its key"
            )
        return [free.pop(0) if end is None else end for end in given]
    columns = map(table.column, range(table.width))
    heads = (getattr(column, "iloc", column)[:SAMPLE_ROWS] for column in columns)
    sample = [list(map(sample_text, listed(head))) for head in heads]
    names = list(map(sample_text, table.names))
    ends, doubt = find_ends(names, sample, taken, given)
    report([f"edges from `{names[ends[0]]}` to `{names[ends[1]]}`"], [doubt] if doubt else [])
    return ends


def edges_of(edges: Any, src: Any, dst: Any, key: Any, count: Any) -> Edges:
    if is_graph(edges):
        return edges_of_graph(edges, key, count)
    table = table_of(edges)
    if table.width == 0:
        return Edges([], [], None, None)
    if "op" in (table.names or []):
        report([], ["every row is added, whatever its `op` says; cutwatch.read obeys that column in a file"])
    given = [
        None if field is None else table.place(field, name) for name, field in [("src", src), ("dst", dst)]
    ]
    taken, keys, counts = [], None, None
    if key is True and is_instance(edges, "pandas", "DataFrame"):
        keys = ids(edges.index)
    elif key is not None:
        fields = key if isinstance(key, list) else [table.width - 1 if key is True else key]
        taken = [table.place(field, "key") for field in fields]
        columns = list(map(table.column, taken))
        keys = list(zip(*map(listed, columns))) if isinstance(key, list) else ids(columns[0])
    if count is not None:
        taken.append(table.place(count, "count"))
        column = table.column(taken[-1])
        counts = listed(column.astype(float) if is_instance(column, "pandas", "Series") else column)
    starts, ends = (ids(table.column(at)) for at in ends_of(table, given, taken))
    return Edges(starts, ends, keys, counts)


def edges_of_graph(graph: Any, key: Any, count: Any) -> Edges:
    """`key` and `count` name attributes of the edges. With `key=True`, an edge is its own key."""
    rows = list(graph.edges)
    starts, ends = (list(map(itemgetter(end), rows)) for end in (0, 1))

    def attribute(name: Any) -> list[Any] | None:
        if name is None:
            return None
        values = [attributes.get(name) for _, _, attributes in graph.edges(data=True)]
        if values and all(value is None for value in values):
            raise ValueError(f"no edge of the graph has the attribute {name!r}")
        return values

    return Edges(starts, ends, rows if key is True else attribute(key), attribute(count))
