"""The image, compose file, Kubernetes manifests and systemd unit, as far as they can be tried unrun."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from service.config.config import Config, load_config
from tests.support.app import client
from tests.support.processes import free_port

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
IMAGE_ENVIRONMENT = dict(re.findall(r"([A-Z_]+)=(\S+)", DOCKERFILE))
UNIT = (ROOT / "deploy/systemd/modewatch.service").read_text()
OBJECTS = {
    (each["kind"], each["metadata"]["name"]): each
    for name in yaml.safe_load((ROOT / "deploy/kubernetes/kustomization.yaml").read_text())["resources"]
    for each in yaml.safe_load_all((ROOT / "deploy/kubernetes" / name).read_text())
}
POD = OBJECTS["Deployment", "modewatch"]["spec"]["template"]["spec"]


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with client(tmp_path_factory.mktemp("service"), token="sesame") as service:
        yield service


def config_from(environment):
    """The service passes over a variable that it does not know, so a misspelt one is caught here."""
    known = {f"MODEWATCH_{key.upper()}" for key in Config.model_fields}
    assert {name for name in environment if name.startswith("MODEWATCH_")} <= known
    return load_config({}, environment)


def test_the_images_health_check_tells_a_ready_service_from_none(http):
    _, *arguments = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
    for port, status in [(http.base_url.port, 0), (free_port(), 1)]:
        environment = os.environ | {"MODEWATCH_PORT": str(port)}
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True)
        assert done.returncode == status


def test_compose_configures_the_service_and_mounts_folders_that_exist():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    given = {
        name: re.sub(r"\$\{.*\}", "2", value) for name, value in services["modewatch"]["environment"].items()
    }
    config = config_from(IMAGE_ENVIRONMENT | given)
    assert (config.host, config.store) == ("0.0.0.0", "redis://redis:6379")
    sources = [volume.partition(":")[0] for each in services.values() for volume in each.get("volumes", [])]
    assert [(ROOT / source).is_dir() for source in sources if source.startswith(".")] == [True] * 4


def test_the_pods_settings_and_probes_fit_the_service(http):
    (container,) = POD["containers"]
    given = {each["name"]: each.get("value", "secret") for each in container["env"]}
    config = config_from(IMAGE_ENVIRONMENT | given)
    assert config.port == container["ports"][0]["containerPort"]
    assert ("Service", re.fullmatch(r"redis://(.*):6379", config.store)[1]) in OBJECTS
    assert POD["enableServiceLinks"] is False  # the Service's own MODEWATCH_PORT is no port
    assert IMAGE_ENVIRONMENT["NUMBA_CACHE_DIR"] in [each["mountPath"] for each in container["volumeMounts"]]
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert http.get(container[probe]["httpGet"]["path"]).status_code == 200


def test_each_kubernetes_service_leads_to_a_port_of_its_pods():
    for kind, name in [("Deployment", "modewatch"), ("StatefulSet", "modewatch-redis")]:
        service, pod = OBJECTS["Service", name]["spec"], OBJECTS[kind, name]["spec"]["template"]
        assert service["selector"] == pod["metadata"]["labels"]
        assert service["ports"][0]["targetPort"] == pod["spec"]["containers"][0]["ports"][0]["name"]


def test_systemd_accepts_the_unit(program, tmp_path):
    analyze = program("systemd-analyze", "apt install systemd")
    (unit := tmp_path / "modewatch.service").write_text(UNIT.replace("/opt/modewatch", sys.prefix))
    done = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "modewatch.service" not in done.stderr  # an unknown key is only a warning
    config = config_from(dict(re.findall(r"^Environment=(\w+)=(.*)", UNIT, re.MULTILINE)))
    assert config.store.startswith("sqlite:////var/lib/modewatch/")
