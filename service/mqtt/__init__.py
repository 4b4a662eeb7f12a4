"""MQTT: readings come in from topics, and each stream's current mode goes out as a retained message."""

from service.mqtt.running import bridge

__all__ = ["bridge"]
