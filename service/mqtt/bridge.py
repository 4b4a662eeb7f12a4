"""Runs the subscription and the publishing for as long as the service does."""

import asyncio
import json
import logging
from collections.abc import Sequence
from itertools import cycle

from service.config.broker import Broker, parse_broker
from service.config.config import Config
from service.coordinator import Coordinator
from service.coordinator.kernels import compiled
from service.mqtt.incoming import Incoming
from service.mqtt.link import Link, OtherVersion
from service.mqtt.lock import machine_lock
from service.mqtt.outgoing import Outgoing
from service.mqtt.topics import Topics, as_filter
from state import Store, StoreError

log = logging.getLogger(__name__)

_RESTART_SECONDS = 5
_MOST_DROPPED = 1000
_TEN_YEARS = 10 * 365 * 86_400


async def run_bridge(url: str, coordinator: Coordinator, config: Config) -> None:
    """Until it is cancelled."""
    broker = parse_broker(url)
    while True:
        try:
            await compiled()
            async with machine_lock(f"{broker} {config.mqtt_client_id}"):
                await _run(broker, coordinator, config)
        except Exception:
            log.exception("MQTT has failed, and starts again in %d s", _RESTART_SECONDS)
            await asyncio.sleep(_RESTART_SECONDS)


async def _run(broker: Broker, coordinator: Coordinator, config: Config) -> None:
    """Tries MQTT 5 and 3.1.1 in turn, until the broker answers to one."""
    filters = list(map(as_filter, config.mqtt_topics))
    dropped = await _dropped_topics(coordinator.store, f"{broker} {config.mqtt_client_id}", filters)
    outgoing = Outgoing(coordinator, config.mqtt_publish)
    for version_5 in cycle([True, False]):
        link = Link(broker, config.mqtt_client_id, filters, dropped, version_5, outgoing.touch_all)
        link.open()
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(
                    Incoming(coordinator, config.limits, outgoing, Topics(config.mqtt_topics)).run(link)
                )
                tasks.create_task(outgoing.follow_events())
                tasks.create_task(outgoing.publish(link))
        except* OtherVersion:
            pass
        finally:
            await link.close()
        await asyncio.sleep(0 if version_5 else _RESTART_SECONDS)


async def _dropped_topics(store: Store, session: str, topics: Sequence[str]) -> list[str]:
    """A broker cannot be asked what a session subscribes to, so the store notes each pattern ever used."""
    try:
        earlier: list[str] = json.loads(await store.record(session, "mqtt topics") or b"[]")
        dropped = [topic for topic in earlier if topic not in topics][-_MOST_DROPPED:]
        await store.put_record(session, "mqtt topics", json.dumps([*dropped, *topics]).encode(), _TEN_YEARS)
    except StoreError:
        return []
    return dropped
