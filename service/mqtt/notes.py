"""What the bridge must remember about its session across a restart."""

from typing import NamedTuple

from state import Store

_TEN_YEARS = 10 * 365 * 86_400


class Note(NamedTuple):
    store: Store
    session: str
    name: str

    async def read(self) -> bytes | None:
        return await self.store.record(self.session, self.name)

    async def write(self, data: bytes) -> None:
        await self.store.put_record(self.session, self.name, data, _TEN_YEARS)
