"""The manual's recipe, against Home Assistant itself. That is too large for `.ci/run` to install."""

import os
import re
from pathlib import Path

import pytest

from tests.support.app import ok
from tests.support.home_assistant import HomeAssistant
from tests.support.processes import eventually
from tests.support.readings import regimes
from tests.support.service import Service

HASS = os.environ.get("MODEWATCH_HASS")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not HASS, reason="set MODEWATCH_HASS to a hass program")]

WASHER, PUMP = "sensor.modewatch_washer_power_mode", "sensor.modewatch_pump_1_mode"
ODD_ID, ODD_NAME = "Pump {{ 1 }} + #", "{{ 7 * 7 }} 'ü'"


def recipe(language):
    page = (Path(__file__).parents[3] / "docs/recipes/washer.md").read_text()
    return re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]


@pytest.mark.parametrize("limit", ["", "retain_available false"])
def test_the_recipe_restarts_renaming_and_deleting(broker_with, tmp_path, limit):
    broker = broker_with(limit)
    # With every sensor repeated, ours come back too.
    yaml = recipe("yaml").replace("minutes: 5", "seconds: 4").replace("entities: [", "domains: [sensor]  # ")
    with (
        HomeAssistant(HASS, tmp_path / "hass", "" if limit else yaml) as hass,
        Service(tmp_path, "--mqtt", broker.url, config=recipe("toml")) as service,
    ):
        http, pump = service.http, "/streams/Pump%20{{%201%20}}%20+%20%23"
        ok(http.post(f"{pump}/observations", json=regimes(300)))
        hass.use_broker(broker.port)
        hass.stop()
        hass.start()

        def finished():
            return hass.entity("automation.the_washer_has_finished")["attributes"]["last_triggered"]

        if not limit:  # statestream itself needs a broker that retains
            for watts, mode in [(0.4, "idle"), (2000, "running"), (1.5, "idle"), (180, "running")]:
                hass.set_state("sensor.washer_power", watts, unit_of_measurement="W")
                hass.await_state(WASHER, mode)
            assert not finished()
            hass.set_state("sensor.washer_power", 0.3, unit_of_measurement="W")
            eventually(finished, pause=0.2)
            hass.await_state("sensor.modewatch_washer_power_probability", "unknown")
            assert {row["stream"] for row in ok(http.get("/streams"))["streams"]} == {ODD_ID, "washer_power"}

        now = ok(http.get(f"{pump}/cluster"))
        hass.await_state(PUMP, now["name"])
        assert hass.render(f"{{{{ device_attr('{PUMP}', 'name') }}}}") == ODD_ID
        hass.await_state("sensor.modewatch_pump_1_probability", "100.0")
        hass.await_state("binary_sensor.modewatch_pump_1_unhealthy", "off")
        hass.await_state("binary_sensor.modewatch_pump_1_unusual", "unknown")
        ok(http.patch(f"{pump}/clusters/{now['cluster']}", json={"name": ODD_NAME}))
        hass.await_state(PUMP, ODD_NAME)

        for end in (service.kill, service.stop):
            end()
            hass.await_state(PUMP, "unavailable")
            service.start()
            hass.await_state(PUMP, ODD_NAME)
        hass.stop()
        broker.stop(forget=True)
        broker.start().await_subscriber()
        hass.start()
        hass.await_state(PUMP, ODD_NAME)

        http.put(f"{pump}/baseline", json={}).raise_for_status()
        hass.await_state("binary_sensor.modewatch_pump_1_unusual", "off")
        ok(http.post(f"{pump}/observations", json=[{"x": 40 + n % 7} for n in range(200)]))
        hass.await_state("binary_sensor.modewatch_pump_1_unusual", "on")
        hass.await_state("binary_sensor.modewatch_pump_1_unhealthy", "on")

        device = hass.render(f"{{{{ device_id('{PUMP}') }}}}")
        http.delete(pump)
        hass.await_state(PUMP, None)
        eventually(lambda: hass.render(f"{{{{ device_attr('{device}', 'name') }}}}") == "None")
    assert not re.search(r"(WARNING|ERROR).*(modewatch|value_json)", hass.log)
