"""Each peer, from a text file to its answer: `peers.py NAME FILE` prints it as JSON, with its `seconds`.

A peer imports only its own library, before its clock starts. It is asked for no more than can be compared.
"""

import json
import sys
import tempfile
import time


def rustworkx(file: str) -> dict[str, int]:
    import rustworkx as rx

    graph = rx.PyGraph.read_edge_list(file, deliminator=" ")
    return {"bridges": len(rx.bridges(graph)), "articulation_points": len(rx.articulation_points(graph))}


def networkit(file: str) -> dict[str, int]:
    import networkit as nk

    graph = nk.graphio.EdgeListReader(" ", 0).read(file)
    graph.removeSelfLoops()
    sizes = nk.components.BiconnectedComponents(graph).run().getComponentSizes().values()
    return {"bridges": sum(size == 2 for size in sizes), "blocks": len(sizes)}


def igraph(file: str) -> dict[str, int]:
    from igraph import Graph

    with open(file) as lines:
        numbered = lines.readline().split()[0].isdigit()
    graph = Graph.Read_Edgelist(file, directed=False) if numbered else Graph.Read_Ncol(file, directed=False)
    graph.simplify()
    return {"bridges": len(graph.bridges()), "articulation_points": len(graph.articulation_points())}


def scipy(file: str) -> dict[str, int]:
    import numpy as np
    from pyarrow import csv
    from scipy.sparse import csgraph, csr_array

    table = csv.read_csv(
        file, csv.ReadOptions(autogenerate_column_names=True), csv.ParseOptions(delimiter=" ")
    )
    src, dst = table[0].to_numpy(), table[1].to_numpy()
    ids = max(src.max(), dst.max()) + 1
    matrix = csr_array((np.ones(len(src), bool), (src, dst)), shape=(ids, ids))
    components, labels = csgraph.connected_components(matrix, connection="strong")
    # Numbers that no edge mentions are nodes here, and cancel out of this difference.
    return {"largest": int(np.bincount(labels).max()), "nodes_less_components": int(ids - components)}


if __name__ == "__main__":
    peers = {peer.__name__: peer for peer in (rustworkx, networkit, igraph, scipy)}
    name, file = sys.argv[1:]
    # A first call imports more than the import statements do: pyarrow loads pandas if that is installed.
    with tempfile.NamedTemporaryFile("w") as tiny:
        print("0 1\n1 2", file=tiny, flush=True)
        peers[name](tiny.name)
    start = time.perf_counter()
    print(json.dumps(peers[name](file) | {"seconds": time.perf_counter() - start}))
