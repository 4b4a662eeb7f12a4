"""The commands of the README and the tutorial, run in a shell as they are written, but on free ports."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from service.coordinator.kernels import compilation
from tests.support.processes import free_port

ROOT, BIN = Path(__file__).parents[3], Path(sys.executable).parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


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
        "TMPDIR": str(tmp_path),
        "MODEWATCH_PORT": ports["8000"],
        "MODEWATCH_URL": f"127.0.0.1:{ports['8000']}",
        "FLAGS": f"--port {ports['8000']}",
    }

    @contextmanager
    def start(script):
        command = ["bash", "-ec", re.sub("8000|9000", lambda port: ports[port[0]], script)]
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


def test_the_readmes_commands_for_a_file(shell, tmp_path):
    script = blocks("README.md", "sh")[1].removeprefix(". .venv/bin/activate\n")
    said = run(shell, script + "kill $(jobs -p)")
    rows = len((tmp_path / "loop.csv").read_text().splitlines()) - 1
    assert len((tmp_path / "labelled.csv").read_text().splitlines()) == rows + 1
    assert (tmp_path / "loop.png").stat().st_size > 10_000
    assert "3 clusters" in said
    assert f'"stream":"loop-7","seq":{rows},' in said


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        assert target.is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
