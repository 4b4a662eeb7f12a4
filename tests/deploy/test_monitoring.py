"""The Prometheus config, its alerts, Alertmanager and the Grafana dashboard, against real servers."""

import json
import os
import re
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
import yaml

from tests.support.app import client, connect, ok
from tests.support.command import MODEWATCH
from tests.support.processes import eventually, free_port
from tests.support.readings import regimes
from tests.support.receiver import Receiver

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/modewatch.json").read_text())
GROUPS = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
RULES = {rule["alert"]: rule["expr"] for group in GROUPS for rule in group["rules"]}
FEED = COMPOSE["services"]["feed"]["command"]
TOKEN = "sesame"


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def promtool(program, *arguments):
    done = subprocess.run([program("promtool", "apt install prometheus"), *arguments], capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with client(tmp_path_factory.mktemp("service"), token=TOKEN) as http:
        http.headers["Authorization"] = f"Bearer {TOKEN}"
        yield http


@pytest.fixture(scope="module")
def chat():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def alertmanager(program, chat, tmp_path_factory):
    """Its address. It has the shipped file, with our chat tool, and in a hurry."""
    folder, address = tmp_path_factory.mktemp("alertmanager"), f"127.0.0.1:{free_port()}"
    text = (DEPLOY / "alertmanager/alertmanager.yml").read_text().replace("/etc/alertmanager", str(folder))
    (folder / "config.yml").write_text(re.sub(r"(group_wait|group_interval): \w+", r"\1: 200ms", text))
    (folder / "chat_url").write_text(chat.url)
    flags = [
        f"--config.file={folder}/config.yml",
        f"--storage.path={folder}",
        f"--web.listen-address={address}",
    ]
    found = program("prometheus-alertmanager", "apt install prometheus-alertmanager")
    with running([found, *flags, "--cluster.listen-address="]):
        yield address


@pytest.fixture(scope="module")
def config(service, alertmanager, tmp_path_factory):
    """The shipped file, with our address and token, and in a hurry."""
    folder = tmp_path_factory.mktemp("prometheus")
    (folder / "token").write_text(TOKEN)
    (folder / "alerts.yml").symlink_to(DEPLOY / "prometheus/alerts.yml")
    (secret,) = COMPOSE["services"]["prometheus"]["secrets"]
    text = (DEPLOY / "prometheus/prometheus.yml").read_text()
    text = text.replace("modewatch:8000", service.base_url.netloc.decode())
    text = text.replace("alertmanager:9093", alertmanager)
    text = text.replace(f"/run/secrets/{secret}", str(folder / "token"))
    (folder / "prometheus.yml").write_text(re.sub(r"interval: \w+", "interval: 500ms", text))
    return folder / "prometheus.yml"


@pytest.fixture(scope="module")
def prometheus(program, service, config):
    """It scrapes the service, which the compose file's feed is feeding."""
    ok(service.put("/streams/pump", json={"baseline": 100}), 201)
    ok(
        service.post(
            "/streams/pump/observations", json=regimes(200) + [{"x": 40 + n % 3, "y": 5} for n in range(30)]
        )
    )
    address = f"127.0.0.1:{free_port()}"
    flags = [
        f"--config.file={config}",
        f"--web.listen-address={address}",
        f"--storage.tsdb.path={config.parent}/data",
    ]
    feed = [word.replace("http://modewatch:8000", str(service.base_url)) for word in FEED]
    with (
        running([program("prometheus", "apt install prometheus"), *flags]),
        running(
            [*MODEWATCH, *feed], env=os.environ | {"MODEWATCH_TOKEN": TOKEN}, stdout=subprocess.PIPE
        ) as demo,
        connect(f"http://{address}/api/v1") as http,
    ):
        assert any("Dashboard" in line for line in demo.stdout)
        eventually(lambda: _has_scraped(http), pause=0.2)
        yield http


def _has_scraped(http):
    with suppress(httpx.TransportError):
        reply = http.get("/query", params={"query": "count_over_time(modewatch_stream_cluster[1m]) > 2"})
        return reply.is_success and len(reply.json()["data"]["result"]) >= 8
    return False


def query(prometheus, expression, instant=True):
    now = time.time()
    span = {} if instant else {"start": now - 60, "end": now, "step": 0.5}
    reply = prometheus.get("/query" if instant else "/query_range", params={"query": expression, **span})
    return ok(reply)["data"]["result"]


def test_promtool_accepts_the_config(program, config):
    promtool(program, "check", "config", config)


def test_each_alert_fires_when_it_should(program):
    cases = Path(__file__).with_name("alerts_test.yml")
    promtool(program, "test", "rules", cases)
    checks = [
        check for case in yaml.safe_load(cases.read_text())["tests"] for check in case["alert_rule_test"]
    ]
    assert {check["alertname"] for check in checks if check.get("exp_alerts")} == set(RULES)


def test_both_jobs_are_up_and_the_alerts_use_metrics_that_exist(prometheus):
    jobs = {row["metric"]["job"] for row in query(prometheus, "max_over_time(up[1m]) == 1")}
    assert jobs == {"modewatch", "modewatch-streams"}
    used = set(re.findall(r"modewatch_\w+", " ".join(RULES.values())))
    assert used - set(ok(prometheus.get("/label/__name__/values"))["data"]) == set()


def test_every_query_of_the_grafana_dashboard_has_an_answer(prometheus):
    (source,) = yaml.safe_load((DEPLOY / "grafana/provisioning/datasources/prometheus.yml").read_text())[
        "datasources"
    ]
    (variable,) = DASHBOARD["templating"]["list"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    assert "loop-1" in ok(prometheus.get(f"/label/{label}/values", params={"match[]": metric}))["data"]
    for panel in DASHBOARD["panels"]:
        assert panel["datasource"]["uid"] == source["uid"]
        for target in panel["targets"]:
            expression = target["expr"].replace("$stream", variable["allValue"])
            found = query(prometheus, expression.replace("$__rate_interval", "1m"), target.get("instant"))
            assert found, target["expr"]
            assert set(re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) <= set(found[0]["metric"])


def test_the_state_timeline_has_the_clusters_of_the_chosen_stream(prometheus, service):
    (timeline,) = (panel for panel in DASHBOARD["panels"] if panel["type"] == "state-timeline")
    (row,) = query(prometheus, timeline["targets"][0]["expr"].replace("$stream", "loop-1"), instant=False)
    episodes = {str(episode["cluster"]) for episode in ok(service.get("/streams/loop-1/episodes"))}
    assert row["metric"] == {"stream": "loop-1"}
    assert {value for _, value in row["values"]} <= episodes


def test_a_burst_of_outliers_raises_its_alert(prometheus, service):
    def bursts():
        alerts = ok(prometheus.get("/alerts"))["data"]["alerts"]
        return {each["labels"]["stream"] for each in alerts if each["labels"]["alertname"].endswith("Burst")}

    ok(service.put("/streams/tank", json={"bounds": {"level": [0, 100]}}), 201)
    ok(service.post("/streams/tank/observations", json=[{"level": 40 + n * 7 % 11} for n in range(80)]))
    eventually(lambda: query(prometheus, 'modewatch_stream_outliers_total{stream="tank"}'), pause=0.1)
    assert "tank" not in bursts()
    ok(service.post("/streams/tank/observations", json=[{"level": 500 + n} for n in range(10)]))
    eventually(lambda: "tank" in bursts(), pause=0.1)


def test_an_alert_reaches_the_chat_tool_as_plain_text(prometheus, service, chat):
    stream = "/streams/<!channel> @here `x` www.evil.example"
    ok(service.put(stream, json={"bounds": {"level": [0, 100]}}), 201)
    ok(service.post(f"{stream}/observations", json=[{"level": 40 + n * 7 % 11} for n in range(80)]))
    eventually(lambda: query(prometheus, 'modewatch_stream_outliers_total{stream=~".*evil.*"}'), pause=0.1)
    ok(service.post(f"{stream}/observations", json=[{"level": 500 + n} for n in range(10)]))
    message = eventually(
        lambda: next((each for each in chat.taken() if "evil" in str(each)), None), pause=0.1
    )
    (line,) = (line for line in message["attachments"][0]["text"].splitlines() if "evil" in line)
    assert re.fullmatch("firing: `[^`]*are outliers`", line)
    assert not re.search(r"<|@here|evil\.example", json.dumps(message))
