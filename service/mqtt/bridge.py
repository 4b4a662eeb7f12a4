"""Runs the subscription and the publishing for as long as the service does."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from service.broker import Broker, parse_broker
from service.config import Config
from service.coordinator import Coordinator
from service.coordinator.kernels import compiled
from service.mqtt.incoming import Incoming
from service.mqtt.link import Link
from service.mqtt.lock import machine_lock
from service.mqtt.outgoing import Outgoing

log = logging.getLogger(__name__)

_RESTART_SECONDS = 5


@asynccontextmanager
async def bridge(url: str, coordinator: Coordinator, config: Config) -> AsyncIterator[None]:
    task = asyncio.create_task(_keep_running(parse_broker(url), coordinator, config))
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _keep_running(broker: Broker, coordinator: Coordinator, config: Config) -> None:
    while True:
        try:
            await compiled()
            async with machine_lock(f"{broker} {config.mqtt_client_id}"):
                await _run(broker, coordinator, config)
        except Exception:
            log.exception("MQTT has failed, and starts again in %d s", _RESTART_SECONDS)
            await asyncio.sleep(_RESTART_SECONDS)


async def _run(broker: Broker, coordinator: Coordinator, config: Config) -> None:
    outgoing = Outgoing(coordinator, config.mqtt_publish)
    link = Link(broker, config.mqtt_client_id, config.mqtt_topics, outgoing.touch_all)
    link.open()
    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(Incoming(coordinator, config.limits, outgoing).run(link))
            tasks.create_task(outgoing.follow_events())
            tasks.create_task(outgoing.publish(link))
    finally:
        await link.close()
