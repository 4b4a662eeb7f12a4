"""The service's own Prometheus metrics. None has a stream label, which would have no bound."""

import os

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"  # where several workers keep their counts for any of them to sum

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.requests = self._counter("http_requests", "Requests answered.", "route", "method", "status")
        self.request_seconds = Histogram(
            "modewatch_http_request_seconds",
            "Time from a request's headers to its reply's.",
            ["route"],
            buckets=_BUCKETS,
            registry=self.registry,
        )
        self.readings = self._counter("readings", "Readings learnt and stored.")
        self.duplicates = self._counter("duplicates", "Readings skipped as duplicates.")
        self.skipped_points = self._counter(
            "skipped_points", "Points of line protocol that were passed over."
        )
        self.outliers = self._counter("outliers", "Readings that were outliers.")
        self.commits = self._counter("commits", "Writes to a stream; one may hold many requests.")
        self.conflicts = self._counter("conflicts", "Work done again because another worker wrote first.")
        self.loads = self._counter("loads", "Streams loaded from the store into the cache.")
        self.store_errors = self._counter("store_errors", "Times that the store was away, full or read-only.")
        self.mqtt_messages = self._counter("mqtt_messages", "MQTT messages dealt with.", "result")
        self.analyses = self._counter("analyses", "Analyses that have ended.", "status")
        self.alerts = self._counter("alerts", "Alerts delivered or dropped, and tries that failed.", "result")
        for result in ("delivered", "failed", "dropped"):
            self.alerts.labels(result)
        self.shed = self._counter("shed", "Requests refused because the worker was full.")

    def render(self) -> bytes:
        if SHARED_FOLDER not in os.environ:
            return generate_latest(self.registry)
        summed = CollectorRegistry()
        MultiProcessCollector(summed)  # type: ignore[no-untyped-call]
        return generate_latest(summed)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"modewatch_{name}_total", meaning, labels, registry=self.registry)
