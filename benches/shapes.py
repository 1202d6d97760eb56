"""Generated graphs, as edge lists in text files."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

Edges = NDArray[np.int32]  # one row an edge
Shape = Callable[[np.random.Generator, int], Edges]


def pairs(src: NDArray[np.integer], dst: NDArray[np.integer]) -> Edges:
    return np.column_stack([src, dst]).astype(np.int32)


def rmat(rng: np.random.Generator, scale: int) -> Edges:
    """Graph500's skewed graph: 2^scale ids and 16 edges an id."""
    edges = np.zeros((16 << scale, 2), np.int32)
    quadrants = np.repeat(np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.int8), [57, 19, 19, 5], 0)
    for part in np.array_split(edges, max(1, len(edges) >> 20)):
        for bit in range(scale):
            part |= quadrants[rng.integers(100, size=len(part), dtype=np.uint8)].astype(np.int32) << bit
    return edges


def uniform(degree: int) -> Shape:
    return lambda rng, ids: rng.integers(ids, size=(degree * ids, 2), dtype=np.int32)


def lattice(_: np.random.Generator, side: int) -> Edges:
    at = np.arange(side * side)
    across, down = at[at % side < side - 1], at[:-side]
    return np.vstack([pairs(across, across + 1), pairs(down, down + side)])


def grid(rng: np.random.Generator, side: int) -> Edges:
    """A square lattice that has lost 30% of its links."""
    edges = lattice(rng, side)
    return edges[rng.random(len(edges)) < 0.7]


def path(_: np.random.Generator, ids: int) -> Edges:
    return pairs(np.arange(ids - 1), np.arange(1, ids))


def ring(_: np.random.Generator, ids: int) -> Edges:
    return pairs(np.arange(ids), np.roll(np.arange(ids), -1))


def dag(rng: np.random.Generator, ids: int) -> Edges:
    edges = np.sort(uniform(2)(rng, ids))
    return edges[edges[:, 0] < edges[:, 1]]


def path_from_middle(rng: np.random.Generator, ids: int) -> Edges:
    return path(rng, ids)[np.argsort(abs(np.arange(ids - 1) - ids // 2), kind="stable")]


def path_by_doubling(rng: np.random.Generator, ids: int) -> Edges:
    """Every join is of two halves of one size, which is the most re-rooting there can be."""
    ends = np.arange(1, ids)
    return path(rng, ids)[np.argsort(ends & -ends, kind="stable")]


def ladder(rng: np.random.Generator, ids: int) -> Edges:
    """Two rails, then the rungs from the far end."""
    rail, rungs = path(rng, ids // 2), np.arange(ids // 2)[::-1]
    return np.vstack([rail, rail + ids // 2, pairs(rungs, rungs + ids // 2)])


def star(_: np.random.Generator, ids: int) -> Edges:
    return pairs(np.zeros(ids - 1, np.int32), np.arange(1, ids))


SHUFFLED: dict[str, Shape] = {
    "rmat": rmat,
    "sparse": uniform(2),
    "grid": grid,
    "lattice": lattice,
    "names": uniform(4),
    "uniform": uniform(4),
    "dag": dag,
    "ring": ring,
}
ORDERED: dict[str, Shape] = {
    "path": path,
    "middle": path_from_middle,
    "doubling": path_by_doubling,
    "ladder": ladder,
    "star": star,
    # Ids that agree in their low bits, and so collide in any table that does not mix them.
    "colliding": uniform(2),
}


def write(file: Path, columns: list[pa.Array]) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    table = pa.table(columns, names=[str(at) for at in range(len(columns))])
    pyarrow.csv.write_csv(table, file.with_suffix(".part"), options)
    file.with_suffix(".part").rename(file)


def generate(folder: Path, shape: str, size: int) -> Path:
    """The file of a shape, which is kept for the next run."""
    file = folder / f"{shape}-{size}.txt"
    if not file.exists():
        rng = np.random.default_rng(1)
        edges = (SHUFFLED | ORDERED)[shape](rng, size)
        if shape in SHUFFLED:
            edges = rng.permutation(int(edges.max()) + 1).astype(np.int32)[edges]
            rng.shuffle(edges.view(np.int64).reshape(-1))
        columns = [pa.array(edges[:, end]) for end in (0, 1)]
        if shape == "names":
            columns = [
                pc.binary_join_element_wise("host-", c.cast(pa.string()), ".example", "") for c in columns
            ]
        if shape == "colliding":
            columns = [pc.shift_left(c.cast(pa.int64()), 32) for c in columns]
        write(file, columns)
    return file


def read(file: Path) -> Edges:
    """The edges of a file whose lines are two numbers with a space between them."""
    table = pyarrow.csv.read_csv(
        file,
        pyarrow.csv.ReadOptions(autogenerate_column_names=True),
        pyarrow.csv.ParseOptions(delimiter=" "),
    )
    return pairs(table[0].to_numpy(), table[1].to_numpy())


def with_removals(file: Path, folder: Path) -> Path:
    """The same number of events, of which every tenth removes an earlier edge."""
    churned = folder / f"{file.stem}-removals.txt"
    if not churned.exists():
        edges = read(file)
        at = np.arange(9, len(edges), 10)
        edges[at] = edges[np.random.default_rng(2).integers(at)]
        signs = pc.take(pa.array(["+", "-"]), (np.arange(len(edges)) % 10 == 9).astype(np.int8))
        write(churned, [signs, pa.array(edges[:, 0]), pa.array(edges[:, 1])])
    return churned
