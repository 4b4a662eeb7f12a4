"""A result as text for a person to read."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from service.phrases import aligned, counted, figure, listed, manoeuvre

Result = dict[str, Any]

_MOST_SUBSPACES = 12
_MOST_CENTERS = 6


def report(result: Result, seqs: Sequence[int] = ()) -> str:
    """`seqs` are the numbers of the readings, if not from 1 on."""
    lines = list(_KINDS[result["kind"]](result))
    if "anomalies" in result:
        numbers = [str(seqs[position] if seqs else position + 1) for position in result["anomalies"]]
        lines.append(f"Anomalies: {len(numbers):,}" + (f", at reading {listed(numbers)}" if numbers else ""))
    if ignored := result.get("ignored"):
        lines.append(f"Not analysed: {listed([f'{name} ({why})' for name, why in ignored.items()])}")
    if "features" in result and (empty := _unlabelled(result)):
        lines.append(f"{counted(empty, 'row')} with no value got no label.")
    return "\n".join(lines + [f"Note: {note}." for note in result["notes"]])


def traits(part: Result, whole: Result, most: int = 3) -> str:
    """The features in which a set of readings differs most from one that holds it."""
    shifts = {
        name: (center - whole["center"][name]) / whole["spread"][name]
        for name, center in part["center"].items()
        if center is not None and whole["spread"][name]
    }
    names = sorted(shifts, key=lambda name: -abs(shifts[name]))[:most]
    words = [
        f"{'high' if shifts[name] > 0 else 'low'} {name} ({_center(part, name)})"
        for name in names
        if abs(shifts[name]) >= max(0.25, abs(shifts[names[0]]) / 2)
    ]
    return ", ".join(words) or "near the middle"


def _center(group: Result, feature: str) -> str:
    return figure(group["center"][feature], group["spread"][feature])


def _unlabelled(result: Result) -> int:
    groupings = result.get("views") or result.get("subspaces") or [result]
    return sum(not any(labels) for labels in zip(*(each["labels"] for each in groupings), strict=True))


def _scope(result: Result) -> str:
    return f"{counted(len(result['labels']), 'reading')} of {counted(len(result['features']), 'feature')}"


def _saliency(result: Result) -> Iterator[str]:
    clusters, overall = result["clusters"], result["saliency"]
    yield f"{counted(len(clusters), 'cluster')} in {_scope(result)}"
    rows = [["cluster", "share", "salient features, and their means"]]
    for cluster in clusters:
        salient = [name for name, saliency in cluster["saliency"].items() if saliency >= 0.5]
        means = listed([f"{name} {_center(cluster, name)}" for name in salient], _MOST_CENTERS)
        rows.append([str(cluster["id"]), f"{cluster['weight']:.1%}", means or "none"])
        for part in cluster["subclusters"]:
            rows.append(
                [f"{cluster['id']}.{part['id']}", f"{part['weight']:.1%}", f"  {traits(part, cluster)}"]
            )
    yield from aligned(rows)
    if ranked := sorted(filter(overall.get, overall), key=lambda name: -overall[name]):
        yield "Saliency, from 0 (says nothing of the cluster) to 1:"
        rows = [["overall", *(str(cluster["id"]) for cluster in clusters), "feature"]]
        for name in ranked:
            rows.append([*(f"{each['saliency'][name]:.2f}" for each in (result, *clusters)), name])
        yield from aligned(rows)
    if idle := [name for name in overall if not overall[name]]:
        yield f"Salient in no cluster: {', '.join(idle)}"


def _hierarchy(result: Result) -> Iterator[str]:
    nodes = result["nodes"]
    yield f"{counted(len(nodes), 'node')} over {_scope(result)}"
    rows = [["readings", "stay here", "node, and how it differs from its parent"]]
    for node, depth in depth_first(nodes):
        words = traits(node, nodes[node["parent"] - 1]) if node["parent"] else "all readings"
        rows.append([f"{node['size']:,}", f"{node['own']:,}", f"{'  ' * depth}{node['id']}: {words}"])
    yield from aligned(rows)
    yield (
        "Readings that stay on an inner node fit none of its children." if nodes[1:] else "There is one mode."
    )


def depth_first(nodes: list[Result]) -> Iterator[tuple[Result, int]]:
    """Each node with its depth, every one before its children."""
    waiting = [(nodes[0], 0)]
    while waiting:
        node, depth = waiting.pop()
        yield node, depth
        waiting += [(child, depth + 1) for child in reversed(nodes) if child["parent"] == node["id"]]


def _views(result: Result) -> Iterator[str]:
    yield f"{counted(len(result['views']), 'independent view')} of {_scope(result)}"
    yield f"BIC {result['bic']:,.1f}, against {result['single_bic']:,.1f} for one mixture (lower is better)"
    for number, view in enumerate(result["views"], 1):
        yield f"View {number}: {', '.join(view['features'])}; {counted(view['clusters'], 'cluster')}"
        if view["clusters"] > 1:
            shown = view["features"][:_MOST_CENTERS]
            rows = [["cluster", "share", *shown, ""]]
            for each in view["profiles"]:
                centers = [_center(each, name) for name in shown]
                rows.append([str(each["id"]), f"{each['weight']:.1%}", *centers, ""])
            yield from map(str.rstrip, aligned(rows))
            yield f"  Settings for a stream on it: {json.dumps(view['settings'], ensure_ascii=False)}"


def _subspaces(result: Result) -> Iterator[str]:
    subspaces = result["subspaces"]
    yield f"Clusters in {len(subspaces):,} of {counted(result['tried'], 'subspace')}, in {_scope(result)}"
    if subspaces:
        rows = [["gain in ICL", "clusters", "shares, %", "features"]]
        for each in subspaces[:_MOST_SUBSPACES]:
            shares = " ".join(f"{100 * profile['weight']:.0f}" for profile in each["profiles"])
            rows.append([f"{each['gain']:,.0f}", str(each["clusters"]), shares, ", ".join(each["features"])])
        yield from aligned(rows)
    if len(subspaces) > _MOST_SUBSPACES:
        yield f"  and {len(subspaces) - _MOST_SUBSPACES} more, which --json lists"
    used = {name for each in subspaces for name in each["features"]}
    if idle := [name for name in result["features"] if name not in used]:
        yield f"In no subspace with clusters: {', '.join(idle)}"


def _shapes(result: Result) -> Iterator[str]:
    clusters, tracks = result["clusters"], result["tracks"]
    yield f"{counted(len(clusters), 'shape')} in {counted(len(tracks), 'track')}"
    rows = [["cluster", "tracks", "share", "typical path"]]
    for each in clusters:
        words = manoeuvre(each["angles"], result["ignore_rotation"])
        rows.append([str(each["id"]), f"{each['size']:,}", f"{each['weight']:.1%}", words])
    yield from aligned(rows)
    if odd := [tracks[position] for position in result["outliers"]]:
        yield f"Tracks that fit no common shape: {listed(odd)}"
    if skipped := result["skipped"]:
        yield f"Tracks with no shape: {listed([f'{name} ({why})' for name, why in skipped.items()])}"


_KINDS = {
    "saliency": _saliency,
    "hierarchy": _hierarchy,
    "views": _views,
    "subspaces": _subspaces,
    "shapes": _shapes,
}
