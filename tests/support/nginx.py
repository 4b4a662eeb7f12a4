"""A real nginx in front of a test's service, with the settings of deploy/nginx."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.processes import eventually, free_port, listens

PREFIX = "/modewatch"
_LOCATION = Path(__file__).parents[2] / "deploy/nginx/modewatch.conf"


@contextmanager
def nginx(program, folder, service_port, largest_body):
    """Gives the service's address behind it."""
    port = free_port()
    location = _LOCATION.read_text().replace(":8000", f":{service_port}").replace("16m", largest_body)
    paths = "".join(
        f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (config := folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {paths} server {{ listen 127.0.0.1:{port};\n{location} }} }}"
    )
    command = [program("nginx", "apt install nginx-light"), "-e", folder / "nginx.log", "-c", config]
    with subprocess.Popen(command) as process:
        try:
            eventually(lambda: listens(port))
            yield f"http://127.0.0.1:{port}{PREFIX}/"
        finally:
            process.kill()
