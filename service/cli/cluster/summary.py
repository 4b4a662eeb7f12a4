"""The few lines that tell a person what `cluster` found, and what it chose for them."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from service.cli.cluster.labelling import Labeller, Tally
from service.cli.cluster.trouble import incident_lines, trouble_lines
from service.intake.account import Account
from service.intake.missing_codes import missing_code_hint
from service.intake.tables.table import Table
from service.phrases import aligned, counted, figure, listed
from service.stream.views.model import living_id

_MOST_STREAMS = 30
_MOST_CENTERS = 4


def summarise(table: Table, labeller: Labeller) -> str:
    models = {name: labeller.streams[name].describe() for name in list(labeller.streams)[:_MOST_STREAMS]}
    if not models:
        lines = ["No row has a value to cluster."]
    elif labeller.stream_column:
        lines = list(_fleet(models, labeller))
    else:
        lines = list(_modes(models["file"], labeller.tallies["file"]))
    for name in models:
        lead = f"{name}: " if labeller.stream_column else ""
        lines += [lead + line for line in trouble_lines(labeller.tallies[name], labeller.settings.baseline)]
        lines += [lead + line for line in incident_lines(labeller.streams[name])]
    if angles := list(dict.fromkeys(name for model in models.values() for name in model.get("angles", ()))):
        lines.append(f"Angles, which wrap at 360: {listed(angles)}")
    lines += (account := Account.of(table, models.values())).lines()
    lines += dict.fromkeys(f"Warning: {each}" for model in models.values() for each in model["warnings"])
    lines += _unlabelled(labeller)
    if late := sum(tally.late for tally in labeller.tallies.values()):
        lines.append(f"Late, with a time before that of an earlier row: {counted(late, 'row')}")
    features = account.features
    values = [labeller.sampled_values(name, features) for name in models]
    lines += missing_code_hint(np.concatenate(values), features, labeller.settings.missing) if models else []
    return "\n".join(lines)


def _modes(model: dict[str, Any], tally: Tally) -> Iterator[str]:
    features = model["features"]
    readings = f"{counted(model['seq'], 'reading')} of {listed(features)}"
    if not model["clusters"]:
        yield f"No modes yet: {readings} do not outlast the warm-up; --warmup sets a shorter one."
        return
    yield f"{counted(len(model['clusters']), 'mode')} in {readings}; {counted(tally.outliers, 'outlier')}"
    shares: Counter[int | None] = Counter()
    for cluster, count in tally.clusters.items():
        shares[living_id(model, cluster)] += count if cluster else 0
    shown = features if len(features) <= _MOST_CENTERS and "center" in model["clusters"][0] else []
    rows = [["cluster", "share", *shown, "name"]]
    for cluster in model["clusters"]:
        centers = [figure(cluster["center"][name]) for name in shown]
        share = f"{shares[cluster['id']] / shares.total():.1%}"
        rows.append([str(cluster["id"]), share, *centers, cluster["name"]])
    yield from aligned(rows)
    living = {cluster["id"] for cluster in model["clusters"]}
    earlier = [
        f"{old} merged into {new}" if (new := living_id(model, old)) != old else f"{old} retired"
        for old in sorted(filter(None, tally.clusters))
        if old not in living
    ]
    if earlier:
        yield f"Earlier clusters: {listed(earlier)}"


def _fleet(models: dict[str, dict[str, Any]], labeller: Labeller) -> Iterator[str]:
    features = list(dict.fromkeys(name for model in models.values() for name in model["features"]))
    yield f"{counted(len(labeller.streams), 'stream')} of {listed(features)}"
    rows = [["stream", "readings", "outliers", "modes"]]
    for name, model in models.items():
        modes = "; ".join(f"{cluster['id']}: {cluster['name']}" for cluster in model["clusters"])
        rows.append(
            [name, f"{model['seq']:,}", f"{labeller.tallies[name].outliers:,}", modes or "warming up"]
        )
    yield from aligned(rows)
    if len(labeller.streams) > len(models):
        yield f"  and {len(labeller.streams) - len(models):,} more"


def _unlabelled(labeller: Labeller) -> Iterator[str]:
    tallies = labeller.tallies.values()
    counts = {
        "in warm-up": sum(tally.clusters[None] for tally in tallies),
        "with no value": sum(tally.empty for tally in tallies),
    }
    if any(counts.values()):
        yield "Rows with no cluster: " + ", ".join(
            f"{count:,} {why}" for why, count in counts.items() if count
        )
