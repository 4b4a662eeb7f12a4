"""A stream's reports as lists of rows, without a server."""

from service.reports.episodes import episode_table
from service.reports.history import Cursor, history_table
from service.reports.incidents import find_incidents, incident_table
from service.reports.queries import EpisodeQuery, HistoryQuery, IncidentQuery, TotalsQuery
from service.reports.totals import Totals
from service.stream.stored.snapshot import take_snapshot

MOST = 10**6


def rows_of(table):
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def assigned(outcome, name):
    return outcome.reply_to_many()["assignments"][name]


def episodes(stream, **query):
    return rows_of(episode_table(stream, EpisodeQuery(**query), MOST))


def totals(stream, **query):
    return rows_of(Totals.of(TotalsQuery(**query)).table(stream, query.get("features", ()), MOST))


def history(stream, **query):
    pages = Cursor.of(stream, HistoryQuery(**query)).read(stream)
    return [row for rows, _ in pages for row in rows_of(history_table(stream, rows))]


def incidents(stream, now=0, **query):
    return rows_of(incident_table(find_incidents(stream, IncidentQuery(**query), now)))


def contents(stream):
    """All that it holds, but for how its record is cut into blocks."""
    snapshot = take_snapshot(stream)
    for table in ("blocks", "sums", "entries", "old_runs"):
        del snapshot["record"][table]
    return snapshot | {
        "history": history(stream),
        "episodes": episodes(stream),
        "totals": totals(stream, every="hour"),
    }
