"""Prometheus on the metrics, the rules and the dashboard; and the example producers."""

import contextlib
import json
import re
import subprocess
import sys
import urllib.parse

import jsonschema
import pytest
from conftest import DIRECT, ROOT, eventually, free_port

PROMETHEUS = ROOT / "config/prometheus"
DASHBOARD = json.loads((ROOT / "dashboards/cutwatch.json").read_text())


def run(*command, **options):
    ran = subprocess.run(command, capture_output=True, check=False, **options)
    assert ran.returncode == 0, (ran.stdout + ran.stderr).decode()
    return ran.stdout


def test_the_rules_are_sound_and_each_alert_fires():
    run("promtool", "check", "config", PROMETHEUS / "prometheus.yml")
    run("promtool", "test", "rules", ROOT / "tests/interop/alerts.test.yml")
    alerts = set(re.findall(r"- alert: (\w+)", (PROMETHEUS / "alerts.yml").read_text()))
    assert alerts == set(
        re.findall(r'alertname="(\w+)"', (ROOT / "tests/interop/alerts.test.yml").read_text())
    )


@contextlib.contextmanager
def prometheus(service, folder):
    """Scrapes `service` with our settings and rules, but every second and with no wait before an alert."""
    port, target = free_port(), service.url.removeprefix("http://")
    settings = (PROMETHEUS / "prometheus.yml").read_text().replace("cutwatch:7420", target)
    (folder / "prometheus.yml").write_text(re.sub(r"_interval: \w+", "_interval: 1s", settings))
    (folder / "alerts.yml").write_text(
        re.sub(r"for: \d+m", "for: 0s", (PROMETHEUS / "alerts.yml").read_text())
    )

    def ask(query):
        query = query.replace("$instance", target).replace("$__rate_interval", "20s")
        url = f"http://127.0.0.1:{port}/api/v1/query?{urllib.parse.urlencode({'query': query})}"
        with contextlib.suppress(OSError), DIRECT.open(url) as answer:
            return json.load(answer)["data"]["result"]
        return []

    flags = f"--config.file=prometheus.yml --storage.tsdb.path=series --web.listen-address=127.0.0.1:{port}"
    with subprocess.Popen(["prometheus", *flags.split()], cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield ask
        finally:
            process.terminate()


def test_every_query_of_the_dashboard_and_every_metric_of_the_rules_has_data(start, tmp_path):
    demo = start("demo")
    queries = {target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", [])}
    queries |= set(re.findall(r"\b(?:cutwatch|process)_\w+", (PROMETHEUS / "alerts.yml").read_text()))
    assert len(queries) > 30
    with prometheus(demo, tmp_path) as ask:
        for query in queries:
            print(query)
            eventually(lambda query=query: ask(query))
    run("promtool", "check", "metrics", input=demo.fetch("/metrics"))


def test_an_incident_raises_its_alerts_and_the_repair_clears_them(start, tmp_path):
    service = start("run")

    def post(*events):
        service.fetch("/v1/events", "\n".join(map(json.dumps, events)))

    def firing():
        return {alert["metric"]["alertname"] for alert in ask('ALERTS{alertstate="firing"}')}

    link = {"src": "hub", "dst": "site"}
    post(
        {"node": "plant", "root": True}, {"node": "site", "weight": 0.5}, {"src": "plant", "dst": "hub"}, link
    )
    # This one is rejected before the first scrape.
    post(link, {"src": "no other end"})
    with prometheus(service, tmp_path) as ask:
        eventually(lambda: ask("cutwatch:unlinked_nodes") and firing() == {"CutwatchEventsRejected"})
        post(link | {"op": "remove"})
        outage = {"CutwatchNodesStranded", "CutwatchWeightStranded", "CutwatchNodeLostItsLastLink"}
        eventually(lambda: firing() == {"CutwatchEventsRejected", *outage})
        post(link)
        eventually(lambda: firing() == {"CutwatchEventsRejected"})
        post({"src": "site", "dst": "hub", "op": "remove"})
        misread = {"CutwatchRemovalsUnmatched", "CutwatchInputMisread"}
        eventually(lambda: firing() == {"CutwatchEventsRejected", *misread})


def test_the_dashboard_fits_grafanas_schema():
    tools = ROOT / "tests/interop"
    generator = tools / "node_modules/.bin/ts-json-schema-generator"
    schema = json.loads(
        run(
            generator,
            "--path",
            "dashboard.ts",
            "--type",
            "Checked",
            "--no-type-check",
            "--expose",
            "none",
            cwd=tools,
        )
    )
    jsonschema.validate(DASHBOARD, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(DASHBOARD | {"panels": [{"type": "stat", "gridPos": "top"}]}, schema)


def test_the_example_producers_feed_the_service(start, kafka):
    brokers, topic = kafka.cluster.address, kafka.topic(3).name
    run(sys.executable, ROOT / "examples/produce.py", brokers, topic)
    run(ROOT / "examples/produce.sh", brokers, topic)
    service = start("run", "--brokers", brokers, "--topic", topic)
    eventually(lambda: service.json("/v1/status")["as_of"] == 6)
    assert service.json("/v1/bridges")["items"] == [{"a": "berlin", "b": "oslo", "cut_off": 1}]
