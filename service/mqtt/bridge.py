"""Runs the subscription and the publishing for as long as the service does."""

import asyncio
import logging

from service.config.broker import Broker, parse_broker
from service.config.config import Config
from service.config.topic_filters import as_filter
from service.coordinator import Coordinator
from service.coordinator.kernels import compiled
from service.mqtt.connection import Will
from service.mqtt.discovery import OFFLINE, Discovery
from service.mqtt.inbox import Inbox
from service.mqtt.incoming import Incoming
from service.mqtt.link import Link
from service.mqtt.lock import machine_lock
from service.mqtt.notes import Note
from service.mqtt.outgoing import Outgoing
from service.mqtt.subscriptions import Subscriptions
from service.mqtt.topics import Topics

log = logging.getLogger(__name__)

_RESTART_SECONDS = 5


async def run_bridge(url: str, coordinator: Coordinator, config: Config) -> None:
    """Until it is cancelled."""
    broker = parse_broker(url, config.mqtt_certificates)
    session = f"{broker} {config.mqtt_client_id}"
    while True:
        try:
            await compiled()
            async with machine_lock(session):
                await _run(broker, session, coordinator, config)
        except Exception:
            log.exception("MQTT has failed, and starts again in %d s", _RESTART_SECONDS)
            await asyncio.sleep(_RESTART_SECONDS)


async def _run(broker: Broker, session: str, coordinator: Coordinator, config: Config) -> None:
    discovery = Discovery(config.mqtt_discovery_prefix, config.mqtt_publish)
    filters, will = list(map(as_filter, config.mqtt_topics)), None
    if config.mqtt_discovery:
        filters += [discovery.birth_topic, discovery.status_topic]
        will = Will(discovery.status_topic, OFFLINE)
    subscriptions = Subscriptions(filters, Note(coordinator.store, session, "mqtt topics"))
    place = Note(coordinator.store, session, "mqtt last event")
    outgoing = Outgoing(coordinator, config.mqtt_publish, place, discovery if config.mqtt_discovery else None)
    topics = Topics(config.mqtt_topics, lambda topic: outgoing.is_ours(topic) or discovery.is_about(topic))
    inbox = Inbox()
    link = Link(broker, config.mqtt_client_id, will, inbox)
    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(Incoming(coordinator, config.limits, outgoing, topics).run(inbox))
            tasks.create_task(outgoing.follow_events())
            tasks.create_task(link.run(subscriptions.renew, outgoing.publish))
    finally:
        await link.close()
