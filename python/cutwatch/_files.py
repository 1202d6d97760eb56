"""Reading graph files."""

import inspect
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from ._answers import Tally
from ._core import Engine
from ._network import Network
from ._tables import listed

Path: TypeAlias = str | os.PathLike[str]
Field: TypeAlias = str | int | list[str]
Id: TypeAlias = str | int


def read(
    file: Path | Iterable[Path],
    *more: Path,
    root: Id | Iterable[Id] = (),
    roots: Path | Iterable[Id] | None = None,
    weights: Path | Mapping[Any, float] | None = None,
    # The rest are written from src/decode/flags.rs.
    undirected: bool = False,
    strict: bool = False,
    max_rejected: int | str | None = None,
    src: Field | None = None,
    dst: Field | None = None,
    op: str | int | None = None,
    parallel: bool = False,
    key: Field | None = None,
    table: str | Iterable[str] = (),
    count: str | int | None = None,
    where: str | Iterable[str] = (),
    ignore_id: Id | Iterable[Id] = (),
    id_pattern: str | None = None,
    fold_ids: bool = False,
    bipartite: bool = False,
    expire_after: str | None = None,
    time: str | int | None = None,
    drop_isolated: bool = False,
    input_format: str | None = None,
    header: bool | None = None,
    no_header: bool | None = None,
    delimiter: str | None = None,
    quote: str | None = None,
    edges: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Network:
    r"""Reads one or more files of any format that the `cutwatch` command reads, as one network.

    The keyword arguments are the command's flags, and one that can be repeated takes a list. `roots`
    is a file or a list of ids, and `weights` a file or a mapping.

    The ids and keys of a file are strings. In this network, an integer stands for its digits.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lines = pathlib.Path(folder, "lines.csv")
    ...     _ = lines.write_text("name,bus0,bus1,kv\nL1,a,b,220\nL2,b,a,220\nL3,b,c,220\nL4,c,a,20\n")
    ...     net = read(lines, undirected=True, key="name", where="kv>=110")
    >>> net.failures()[0]
    Failure(kind='link', a='b', b='c', key='L3', stranded=1, weight=None)
    >>> net.tally
    Tally(events=4, rejected=0, filtered=1)
    """
    arguments = dict(locals())
    files = [*([file] if isinstance(file, str | os.PathLike) else file), *more]
    flags, pairs = [], None
    for name, value in arguments.items():
        if name in ("file", "more") or value is None:
            continue
        if name == "weights" and hasattr(value, "items"):
            pairs = [(str(node), weight) for node, weight in value.items()]
            continue
        values = listed(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        if name == "roots" and not isinstance(value, str | os.PathLike):
            name = "root"
        texts = list(map(flag_text, values))
        repeats = inspect.signature(read).parameters[name].default == ()
        flags += [(name.replace("_", "-"), text) for text in (texts if repeats else [",".join(texts)])]
    engine, tally = Engine.read([os.fspath(file) for file in files], flags, pairs)
    network = Network()
    network._engine, network.tally = engine, Tally(*tally)
    return network


def flag_text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return str(value).lower() if isinstance(value, bool) else str(value)
