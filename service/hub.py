"""The first release's name for `service.coordinator`, kept for the programs that import it."""

from typing import Any

from service.coordinator import BadStreamReading, Coordinator, Key, Reply
from service.coordinator.configuring import Configure
from service.coordinator.corrections import Amend
from service.settings import StreamSettings

__all__ = ["BadStreamReading", "Hub", "Key", "Reply"]


class Hub(Coordinator):
    async def configure(
        self, stream_id: str, asked: StreamSettings, reset: bool, may_change: bool
    ) -> tuple[StreamSettings, bool]:
        """Returns the settings in force, and whether the stream is new."""
        return await self.run(stream_id, Configure(asked, reset, may_change, self._config.limits))

    async def rename(self, stream_id: str, cluster: int, name: str | None) -> dict[str, Any]:
        return await self.run(stream_id, Amend(cluster, {"name": name}))
