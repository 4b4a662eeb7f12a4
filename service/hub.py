"""The earlier name of `service.coordinator`, for programs that import it."""

from service.coordinator import BadStreamReading, Key, Reply
from service.coordinator import Coordinator as Hub

__all__ = ["BadStreamReading", "Hub", "Key", "Reply"]
