import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from service.coordinator.kernels import compilation
from tests.support.processes import free_port


def test_the_tutorials_commands_do_what_it_says(program, tmp_path):
    program("curl", "apt install curl")
    compilation().result()
    text = (Path(__file__).parents[3] / "docs/tutorial.md").read_text()
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    ports = {"8000": str(free_port()), "9000": str(free_port())}
    script = re.sub("8000|9000", lambda port: ports[port[0]], script)
    env = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    with subprocess.Popen(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=env,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            said = shell.communicate(timeout=90)[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    assert shell.returncode == 0
    assert '"unusual":true' in said
    assert '"unusual_features":["vibration","temperature"]' in said
    assert "unusual" in (tmp_path / "alerts.txt").read_text()
    assert {"idle", "running"} == set(re.findall(r"^pump-1,[^,]+,\d+,(\w+),", said, re.MULTILINE))
