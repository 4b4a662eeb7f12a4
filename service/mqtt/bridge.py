"""Runs the subscription and the publishing for as long as the service does."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from service.config import Config
from service.hub import Hub
from service.hub.kernels import compiled
from service.mqtt.address import Broker, parse_broker
from service.mqtt.incoming import Incoming
from service.mqtt.link import Link
from service.mqtt.outgoing import Outgoing
from service.mqtt.turn import sole_turn

log = logging.getLogger(__name__)

_RESTART_SECONDS = 5


@asynccontextmanager
async def bridge(url: str, hub: Hub, config: Config) -> AsyncIterator[None]:
    task = asyncio.create_task(_keep_running(parse_broker(url), hub, config))
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _keep_running(broker: Broker, hub: Hub, config: Config) -> None:
    while True:
        try:
            await compiled()
            async with sole_turn(f"{broker} {config.mqtt_client_id}"):
                await _run(broker, hub, config)
        except Exception:
            log.exception("MQTT has failed, and starts again in %d s", _RESTART_SECONDS)
            await asyncio.sleep(_RESTART_SECONDS)


async def _run(broker: Broker, hub: Hub, config: Config) -> None:
    outgoing = Outgoing(hub, config.mqtt_publish)
    link = Link(broker, config.mqtt_client_id, config.mqtt_topics, outgoing.touch_all)
    link.open()
    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(Incoming(hub, config.limits, outgoing).run(link))
            tasks.create_task(outgoing.follow_events())
            tasks.create_task(outgoing.publish(link))
    finally:
        await link.close()
