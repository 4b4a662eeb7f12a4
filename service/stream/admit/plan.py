"""From a usual reading's fields straight to columns. A plan is made once for each schema."""

import math

from service.config.stream_settings import StreamSettings
from service.fields.readings import Reading
from service.fields.values import kind_of, to_context
from service.stream.admit.late_fields import may_adopt
from service.stream.admit.own_time import own_time
from service.stream.admit.schema import Schema
from service.stream.naming import Naming
from service.stream.record.rows import row_packer

_LARGEST = 1e300


class Plan:
    """It takes only readings that `Checker` would take too, and that would leave the schema as it is."""

    def __init__(self, settings: StreamSettings, schema: Schema) -> None:
        self.settings = settings
        self.schema = schema
        self.pack_row = row_packer(len(schema.features)).pack
        self.naming = Naming(settings.names, schema.features, schema.angles)
        self._context, self._missing = settings.context, frozenset(settings.missing)
        self._codes = {context: code for code, context in enumerate(schema.contexts)}
        self._ignored = [name for name in schema.ignored if schema.time or not schema.may_be_time(name)]
        self._adoptable = [name for name in self._ignored if may_adopt(name, schema, settings)]
        self._known = {*schema.features, *self._ignored, schema.time, schema.day, settings.context}

    def read(self, reading: Reading) -> tuple[int | None, int, list[float]] | None:
        """Its own time, its context's code and its values; or None if it needs the full check."""
        if not self._known.issuperset(reading) or self.schema.clocks:
            return None
        values = []
        for name in self.schema.features:
            value = reading.get(name)
            if (type(value) is not float and type(value) is not int) or not -_LARGEST < value < _LARGEST:
                if value is not None or name not in self.schema.unused:
                    return None
                value = math.nan
            values.append(float(value))
        if self._missing and not self._missing.isdisjoint(values):
            return None
        for name in self._ignored:
            if type(reading.get(name)) is dict:
                return None
        for name in self._adoptable:
            if name in reading and (name in self.schema.coming or kind_of(reading[name]) == "number"):
                return None
        try:
            code = self._codes[to_context(reading.get(self._context))] if self._context else 0
            return own_time(reading, self.schema, self.settings), code, values
        except (KeyError, ValueError):
            return None
