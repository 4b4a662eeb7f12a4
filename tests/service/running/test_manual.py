"""The commands of the README, the tutorial and the recipes, run in a shell as written, but on free ports."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import pytest

from service.coordinator.kernels import compilation
from tests.support.broker import Mosquitto
from tests.support.processes import eventually, free_port
from tests.support.receiver import Receiver

ROOT, BIN = Path(__file__).parents[3], Path(sys.executable).parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def shell(program, tmp_path):
    """Starts a script in an empty folder. What it leaves running is ended with the block."""
    program("curl", "apt install curl")
    compilation().result()
    ports = {"8000": str(free_port()), "9000": str(free_port())}
    env = {
        "PATH": os.pathsep.join([str(BIN), os.environ["PATH"]]),
        "PYTHONPATH": str(ROOT),
        "TMPDIR": str(tmp_path),
        "MODEWATCH_PORT": ports["8000"],
        "MODEWATCH_URL": f"127.0.0.1:{ports['8000']}",
        "FLAGS": f"--port {ports['8000']}",
    }

    @contextmanager
    def start(script):
        command = ["bash", "-ec", re.sub("(?<!baseline )[89]000", lambda port: ports[port[0]], script)]
        options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
        with subprocess.Popen(command, cwd=tmp_path, env=env, **options) as process:
            try:
                yield process
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    return start


def run(shell, script):
    with shell(script) as process:
        said = process.communicate(timeout=120)[0]
    assert process.returncode == 0
    return said


@pytest.mark.slow
def test_the_tutorials_commands_do_what_it_says(shell, tmp_path):
    said = run(shell, "".join(blocks("docs/tutorial.md", "sh")))
    assert '"unusual":true' in said
    assert '"unusual_features":["vibration","temperature"]' in said
    assert "unusual" in (tmp_path / "alerts.txt").read_text()
    assert {"idle", "running"} == set(re.findall(r"^pump-1,[^,]+,,(\w+),", said, re.MULTILINE))


def test_the_readmes_demo_answers_as_it_shows(shell, program):
    """The project is installed already, and `make test` is only expanded, since it is running."""
    make = f"{program('make', 'apt install make')} -C '{ROOT}' --assume-old=install BIN='{BIN}'"
    test, demo = blocks("README.md", "sh")[0].splitlines()
    assert "pytest" in run(shell, test.replace("make", f"{make} --dry-run", 1))
    request, shown = blocks("README.md", "console")[0].removeprefix("$ ").split("\n", 1)
    with shell(demo.replace("make", make, 1)) as service:
        assert any("Dashboard" in line for line in service.stdout)
        reply = json.loads(run(shell, request))
    shown = json.loads(shown.replace(", …", ""))
    assert {key: reply[key] for key in shown} == shown | {"probability": pytest.approx(1, abs=0.01)}


@pytest.mark.slow
def test_the_readmes_commands_for_a_file(shell, tmp_path):
    script = blocks("README.md", "sh")[1].removeprefix(". .venv/bin/activate\n")
    said = run(shell, script + "kill $(jobs -p)")
    rows = len((tmp_path / "loop.csv").read_text().splitlines()) - 1
    assert len((tmp_path / "labelled.csv").read_text().splitlines()) == rows + 1
    assert (tmp_path / "loop.png").stat().st_size > 10_000
    assert "3 clusters" in said
    assert f'"stream":"loop-7","seq":{rows},' in said


def recipe(name, language="sh"):
    return blocks(f"docs/recipes/{name}.md", language)


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.slow
def test_the_congestion_report_counts_five_minutes_for_each_slow_reading(shell, tmp_path):
    run(shell, recipe("congestion")[0] + "kill $(jobs -p)")
    slow = [row for row in table(tmp_path / "loop-7.csv")[:-1] if float(row["speed"]) < 45]
    assert len(slow) > 1000
    for report in ("months.csv", "jams.csv"):
        assert sum(float(row["seconds"]) for row in table(tmp_path / report)) == 300 * len(slow)


@pytest.mark.slow
def test_the_shifts_add_up_to_the_energy_in_the_file(shell, tmp_path):
    said = run(shell, recipe("energy")[0])
    assert recipe("energy", "text")[0].splitlines()[0] in said.splitlines()
    shifts, powers = table(tmp_path / "shifts.csv"), table(tmp_path / "pump.csv")[:-1]
    assert {datetime.fromisoformat(row["start"]).hour for row in shifts} == {6, 14, 22}
    idling = sum(float(row["power"]) / 12 for row in powers if float(row["power"]) < 6)
    found = sum(float(row["integral.power"]) for row in shifts if row["name"] == "idle")
    assert found == pytest.approx(idling)


@pytest.mark.slow
def test_the_pumps_fault_reaches_the_chat(shell):
    with Receiver() as chat, shell(f"WEBHOOK={chat.url}\n{recipe('chat')[0]}echo; wait") as script:
        assert any('"kind":"unusual"' in line for line in script.stdout)
        (alert,) = chat.taken(1, stream="pump-1")
        assert len(chat.taken()) == 2  # with the trial
    assert "vibration" in alert["text"]
    assert "temperature" in alert["text"]


@pytest.mark.slow
def test_the_washers_totals_count_a_wash(shell, program, tmp_path):
    """Home Assistant's half is in test_home_assistant.py."""
    serve, ask = recipe("washer")
    with Mosquitto(program("mosquitto", "apt install mosquitto"), tmp_path / "broker") as broker:
        (tmp_path / "washer.toml").write_text(recipe("washer", "toml")[0].replace("1883", str(broker.port)))
        with shell(serve + "until curl -sf localhost:8000/readyz; do sleep 0.2; done; echo; wait") as service:
            service.stdout.readline()
            broker.await_subscriber()
            broker.publish("ha/sensor/washer_power/state", 0.4, 2000, 0.3)
            eventually(lambda: '"max.value":2000' in run(shell, ask))
            eventually(lambda: '"name":"idle"' in run(shell, "curl -s localhost:8000/streams"))


@pytest.mark.slow
def test_the_bearings_rattle_is_a_mode_and_is_unusual(shell, tmp_path):
    said = run(shell, "exec 2>&1\n" + recipe("bearing")[0])
    assert "3 modes in 24,000 readings" in said
    assert all(name in said for name in re.findall("strong near .*", recipe("bearing", "text")[0]))
    unusual = [row["unusual"] == "true" for row in table(tmp_path / "labelled.csv")]
    assert all(unusual[9400:12_000])
    assert not any(unusual[12_500:21_000])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        assert target.is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
