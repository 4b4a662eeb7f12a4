"""The body of `GET /episodes`."""

from service.errors import Problem
from service.reports.flat import Columns, refuse_too_many
from service.reports.groups import Groups, figures, known_features, places_of
from service.reports.queries import EpisodeQuery
from service.stream import Stream
from service.stream.record.episodes import Grouping, find_episodes, with_stats
from service.stream.window import Window
from service.times import SECOND, format_time
from service.times.periods import nanoseconds


def episode_table(stream: Stream, query: EpisodeQuery, most: int) -> Columns:
    window, pause = Window.parse(query.since, query.until, stream.settings.zone), pause_of(query)
    features = known_features(query, stream.schema.features)
    record, rules, groups = stream.sealed(), stream.rules(), Groups(stream, query)
    extent = window.extent._replace(until=min(window.extent.until, stream.horizon))
    grouping, limit = Grouping(groups.of, pause), min(query.limit or most + 1, most + 1)
    first, last = (limit, None) if window.since else (None, limit)
    episodes = find_episodes(record, rules, grouping, extent, first, last)
    refuse_too_many(len(episodes), most)
    if features:
        episodes = with_stats(record, rules, grouping, episodes, places_of(features, stream))

    kinds = {group: kind for kind, group in groups.found.items()}
    found = [kinds.get(group, (None, query.name)) for group in episodes["label"].tolist()]
    starts, ends, present = episodes["start"].tolist(), episodes["end"].tolist(), stream.present
    holding = [
        at for at, (start, end) in enumerate(zip(starts, ends, strict=True)) if start <= present.time <= end
    ]
    is_current = (
        holding
        and groups.of(present.label)
        and (episodes["last_seq"][holding[-1]] == present.seq or ends[holding[-1]] > present.time)
    )
    return {
        "cluster": [cluster for cluster, _ in found],
        "name": [name for _, name in found],
        "start": list(map(format_time, starts)),
        "end": list(map(format_time, ends)),
        "seconds": [(end - start) / SECOND for start, end in zip(starts, ends, strict=True)],
        **{name: episodes[name].tolist() for name in ("readings", "first_seq", "last_seq")},
        "ongoing": [bool(is_current) and at == holding[-1] for at in range(len(starts))],
        **figures(episodes["stats"], episodes["end"] - episodes["start"], features, stream),
    }


def pause_of(query: EpisodeQuery) -> int | None:
    if query.join is None:
        return None
    if query.name is None:
        raise Problem(422, "join: it needs `name`, which says whose episodes to join")
    if (pause := nanoseconds(query.join)) is None:
        raise Problem(422, "join: it must be a length such as 90s or 10m")
    return pause
