"""The lines of the summary about unusual readings, new modes, unhealthy sensors and incidents."""

from collections import Counter
from collections.abc import Iterator

from service.cli.cluster.labelling import Tally
from service.phrases import counted, listed
from service.reports.incidents import find_incidents, sentence
from service.reports.queries import IncidentQuery
from service.stream import Stream

_MOST_INCIDENTS = 20


def trouble_lines(tally: Tally, baseline: int | None) -> Iterator[str]:
    events = {kind: [e for e in tally.trouble if e.kind == kind] for kind in ("unusual", "novel", "health")}
    if baseline and not tally.judged:
        yield f"Nothing was judged: no reading comes after a baseline of {baseline:,}."
    elif baseline:
        line = f"Unusual: {tally.unusual:,} of the {counted(tally.judged, 'reading')} after the baseline"
        if starts := events["unusual"]:
            blamed = Counter(name for event in starts for name in event.detail)
            mostly = listed([name for name, _ in blamed.most_common(3)])
            line += f", first at reading {starts[0].seq:,}; mostly in {mostly}"
        yield line
    if events["novel"]:
        yield "New modes: " + listed(
            [f"{event.cluster} at reading {event.seq:,}" for event in events["novel"]]
        )
    first: dict[tuple[str, str], int] = {}
    for event in events["health"]:
        for problem in event.detail.items():
            first.setdefault(problem, event.seq)
    if first:
        yield "Sensor health: " + listed(
            [f"{name} {its} at reading {seq:,}" for (name, its), seq in first.items()]
        )


def incident_lines(stream: Stream) -> Iterator[str]:
    """As they stood when the last reading came."""
    found = find_incidents(stream, IncidentQuery.model_validate({}), stream.arrived or 0)
    for _, incident, is_open in found[:_MOST_INCIDENTS]:
        readings = f"readings {incident.first_seq:,} to {incident.last_seq:,}"
        yield f"Incident at {readings}. {sentence(incident, is_open)}"
    if len(found) > _MOST_INCIDENTS:
        yield f"And {counted(len(found) - _MOST_INCIDENTS, 'later incident')}"
