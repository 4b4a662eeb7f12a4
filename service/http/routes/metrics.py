"""For Prometheus: the service's own metrics, and gauges for each stream."""

import asyncio
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from service.http.context import Match, config_of, coordinator_of, visible
from service.times import SECOND, parse_time

router = APIRouter(tags=["operations"])

_MOST_PROBLEMS = 8  # that are named for one stream
_MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def _epoch(time: str) -> float:
    return parse_time(time) / SECOND


# The name, the key of a stream's summary, how to make a number of it, and the meaning.
_GAUGES: list[tuple[str, str, Callable[[Any], float], str]] = [
    (
        "readable",
        "status",
        lambda status: status != "unreadable",
        "0 if it is damaged, or of a newer format.",
    ),
    ("ready", "status", lambda status: status == "ready", "1 once warm-up is over."),
    ("cluster", "cluster", float, "The id of the current cluster."),
    ("probability", "probability", float, "The probability of the current cluster."),
    ("outlier", "outlier", float, "1 if the latest reading is an outlier."),
    ("outlier_score", "outlier_score", float, "The latest reading's outlier score, from 0 to 1."),
    ("novel", "novel", float, "1 during the first stay in a mode."),
    ("unusual", "unusual", float, "1 if the current reading is unusual. Only for a stream with a baseline."),
    (
        "unusual_score",
        "unusual_score",
        float,
        "The current reading's score against the baseline, from 0 to 1.",
    ),
    ("unhealthy", "health", len, "The number of features that are stuck, missing or have fallen to zero."),
    ("silent", "silent", float, "1 if no reading has come for as long as a gap."),
    ("since_timestamp_seconds", "since", _epoch, "When the present episode began."),
    ("arrived_timestamp_seconds", "arrived", _epoch, "When the latest reading reached the service."),
]
_COUNTERS = [
    ("readings", "seq", "Readings learnt."),
    ("outliers", "outliers", "Readings that were outliers."),
]


@router.get("/metrics", summary="The service's metrics", response_class=PlainTextResponse)
async def service_metrics(request: Request) -> Response:
    """Summed over this replica's workers, with no label for streams. Each name starts with `modewatch_`.

    - `http_requests_total` and `http_request_seconds`, by route
    - `readings_total`, `duplicates_total`, `skipped_points_total` and `outliers_total`
    - `commits_total`, `conflicts_total`, `loads_total`, `store_errors_total` and `shed_total`
    - `mqtt_messages_total` and `alerts_total` by result, and `analyses_total` by status
    """
    return Response(coordinator_of(request).metrics.render(), media_type=_MEDIA_TYPE)


@router.get("/metrics/streams", summary="Gauges for each stream", response_class=PlainTextResponse)
async def stream_metrics(request: Request, match: Match = None) -> Response:
    """The same on every replica. Each name starts with `modewatch_stream_`.

    - `cluster`, `mode` (with a `name` label), `probability`, `outlier` and `outlier_score`
    - `ready`, `readable`, `novel`, `unusual`, `unusual_score` and `silent`
    - `unhealthy`, which counts features, and `health`, with `feature` and `problem` labels for up to eight of
      them
    - `since_timestamp_seconds`, `arrived_timestamp_seconds`, `readings_total` and `outliers_total`

    `modewatch_streams_capped` is 1 if some streams are left out.
    """
    cap = config_of(request).limits.metric_streams
    rows, capped = await coordinator_of(request).reader.rows(visible(request, match), "", cap)
    return Response(await asyncio.to_thread(generate_latest, _Streams(rows, capped)), media_type=_MEDIA_TYPE)


class _Streams(Collector):
    def __init__(self, rows: list[dict[str, Any]], capped: bool) -> None:
        self._rows = rows
        self._capped = capped

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("modewatch_streams_capped", "1 if streams were left out.", self._capped)
        for name, key, to_number, meaning in _GAUGES:
            yield self._filled(GaugeMetricFamily, name, key, to_number, meaning)
        for name, key, meaning in _COUNTERS:
            yield self._filled(CounterMetricFamily, name, key, float, meaning)
        mode = GaugeMetricFamily(
            "modewatch_stream_mode",
            "The id of the current cluster, with its name.",
            labels=["stream", "name"],
        )
        for row in self._rows:
            if row.get("cluster") is not None:
                mode.add_metric([row["stream"], row["name"]], row["cluster"])
        yield mode
        labels = ["stream", "feature", "problem"]
        health = GaugeMetricFamily(
            "modewatch_stream_health", "1 for a feature with a problem.", labels=labels
        )
        for row in self._rows:
            for problem in islice(row.get("health", {}).items(), _MOST_PROBLEMS):
                health.add_metric([row["stream"], *problem], 1)
        yield health

    def _filled(
        self,
        kind: type[GaugeMetricFamily | CounterMetricFamily],
        name: str,
        key: str,
        to_number: Callable[[Any], float],
        meaning: str,
    ) -> Metric:
        family = kind(f"modewatch_stream_{name}", meaning, labels=["stream"])
        for row in self._rows:
            if row.get(key) is not None:
                family.add_metric([row["stream"]], to_number(row[key]))
        return family
