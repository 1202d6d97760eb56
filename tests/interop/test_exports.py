"""Other software reads the exports, and ids stay text."""

import csv
import io
import json
import subprocess
from itertools import pairwise

import networkx
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet
import pytest
from openapi_spec_validator import validate

IDS = ["=1+1", 'a,"b"', "<x>", "two\nlines", "9007199254740993", "007", "&amp;", "Köln", "end\\"]
EDGES = sorted([*pairwise(IDS), (IDS[2], IDS[0])])
BRIDGES = set(pairwise(IDS[2:]))


@pytest.fixture
def service(start):
    service = start("run")
    service.json("/v1/events", json.dumps([{"src": src, "dst": dst} for src, dst in EDGES]))
    return service


def test_pyarrow_reads_the_same_tables_from_parquet_json_lines_and_csv(service):
    service.json("/v1/analysis?wait=true", "")
    for table in ["nodes", "edges", "bridges", "articulation_points", "blocks", "anf"]:
        fetch = lambda form, table=table: io.BytesIO(
            service.fetch(f"/v1/export/{table}?raw=true&format={form}")
        )
        parquet = pyarrow.parquet.read_table(fetch("parquet"))
        assert parquet.num_rows > 0
        assert pyarrow.json.read_json(fetch("jsonl")).to_pylist() == parquet.to_pylist()
        options = (
            pyarrow.csv.ParseOptions(newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=parquet.schema),
        )
        assert pyarrow.csv.read_csv(fetch("csv"), None, *options).to_pylist() == parquet.to_pylist()
        if table == "edges":
            assert [(row["src"], row["dst"]) for row in parquet.to_pylist()] == EDGES


def test_a_formula_is_disarmed_in_csv(service):
    rows = csv.DictReader(io.StringIO(service.fetch("/v1/export/nodes").decode(), newline=""))
    assert {row["id"] for row in rows} == {"'=1+1", *IDS[1:]}


def test_networkx_reads_graphml_and_agrees_with_its_marks(service):
    graph = networkx.read_graphml(io.BytesIO(service.fetch("/v1/export/edges?format=graphml")))
    assert sorted(graph.edges) == EDGES
    assert {(src, dst) for src, dst, bridge in graph.edges(data="bridge") if bridge} == BRIDGES
    marked = {node for node, point in graph.nodes(data="articulation_point") if point}
    assert marked == set(networkx.articulation_points(graph.to_undirected()))


def test_graphviz_draws_each_id_as_it_is(service):
    drawn = subprocess.run(
        ["dot", "-Tjson"], input=service.fetch("/v1/export/edges?format=dot"), capture_output=True, check=True
    )
    graph = json.loads(drawn.stdout)
    labels = [
        "\n".join(step["text"] for step in node["_ldraw_"] if step["op"] == "T") for node in graph["objects"]
    ]
    edges = {
        (labels[edge["tail"]], labels[edge["head"]]): edge.get("bridge") == "true" for edge in graph["edges"]
    }
    assert edges == {edge: edge in BRIDGES for edge in EDGES}


def test_the_api_description_is_valid_openapi(service):
    validate(service.json("/openapi.json"))
