import os
import pty
import re
import signal
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

from service import __version__
from service.config.stream_settings import MODELS
from tests.support.command import MODEWATCH, modewatch
from tests.support.exports import as_csv, traffic


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "loop.csv"
    path.write_text(as_csv(traffic(5000)))
    return path


def test_it_tells_its_version():
    assert modewatch("--version")[:2] == (0, f"modewatch {__version__}\n")


def test_help_names_every_model():
    said = re.search(r"\n  --model FAMILY(.*?)\n  --", modewatch("cluster", "--help").out, re.DOTALL)[1]
    assert set(re.findall(r"\w+", said)) - {"or"} == set(MODELS)


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from service.cli.main import main\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "service.cli.cluster.command" in loaded
    assert not {"numpy", "numba", "fastapi", "pydantic", "matplotlib", "httpx"} & set(loaded)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("", 2, "required: COMMAND"),
        ("cluster FILE --model magic", 2, "--model: must be one of"),
        ("cluster FILE --clusters 0", 2, "--clusters: "),
        ("cluster FILE --missing none", 2, "not a list of numbers"),
        ("cluster FILE --features flow --ignore flow", 2, "named twice"),
        ("cluster FILE --plot picture.doc", 2, "--plot: the name must end in"),
        ("replay FILE", 2, "--stream"),
        ("replay FILE --stream a/b", 2, "--stream: 'a/b' is no stream id"),
        ("replay FILE --stream a --url ftp://127.0.0.1", 2, "--url: "),
        ("replay FILE --stream a --speed 0", 2, "not a number above 0"),
        ("demo --port 70000", 2, "--port: "),
        ("cluster nowhere.csv", 1, "nowhere.csv: No such file"),
        ("cluster .", 1, "Is a directory"),
        ("cluster FILE --out nowhere/out.csv", 1, "nowhere/out.csv: No such file"),
        ("cluster FILE --features flwo", 1, "no column 'flwo'; the columns are 'time', 'flow'"),
    ],
)
def test_a_mistake_gets_its_cause_and_its_status(file, words, status, cause):
    result = modewatch(*(file if word == "FILE" else word for word in words.split()))
    assert (result.status, result.out) == (status, "")
    assert cause in result.err


def test_a_closed_pipe_ends_it_quietly(file):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        file.open() as source,
        subprocess.Popen([*MODEWATCH, "cluster", "-"], stdin=source, **pipes) as process,
    ):
        assert process.stdout.readline() == b"time,flow,occupancy,speed,cluster,probability,outlier\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_no_traceback(file):
    terminal, its_end = pty.openpty()
    termios.tcsetwinsize(its_end, (24, 100))
    with subprocess.Popen(
        [*MODEWATCH, "cluster", file],
        stdout=subprocess.PIPE,
        stderr=its_end,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        os.close(its_end)
        process.stdout.readline()  # it is at work, and will stall on the full pipe
        process.send_signal(signal.SIGINT)
        process.communicate()
    shown = b""
    with os.fdopen(terminal, "rb", buffering=0) as screen, suppress(OSError):
        while chunk := screen.read(4096):
            shown += chunk
    assert process.returncode == 130
    assert b"/5.00k" in shown
    assert b"Traceback" not in shown
