"""A stream follows the config file's `names` all its life, unless it has been given others."""

from service.config.config import Config
from service.config.stream_settings import StreamSettings
from service.stream import Stream
from service.stream.stored.definition import with_chosen


def with_fleet_names(settings: StreamSettings, fleet: StreamSettings) -> StreamSettings:
    keys = settings.model_fields_set
    is_own, is_same = "names" in keys, settings.names == fleet.names
    if "names" not in fleet.model_fields_set or is_own != is_same or settings.model == "shape":
        return settings
    if settings.features is not None and fleet.stray_rules(settings.features):
        return settings
    return with_chosen(settings.model_copy(update={"names": fleet.names}), list(keys - {"names"}))


def follow_the_config(stream: Stream, config: Config) -> None:
    if config.streams:
        settings = with_fleet_names(stream.settings, config.settings_for(stream.id))
        if settings is not stream.settings:
            stream.take_settings(settings)
