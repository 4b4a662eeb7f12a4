"""The reply to one reading, and the body of `GET /cluster`."""

from typing import Any

from service.stream.status import Answer, Status, is_unusual
from service.times import format_time


def answer_body(stream_id: str, seq: int, is_ready: bool, answer: Answer) -> dict[str, Any]:
    time, unusual = answer.time, answer.unusual_score
    body = {
        "stream": stream_id,
        "seq": seq,
        "time": None if time is None else format_time(time),
        "status": "ready" if is_ready else "warming_up",
        "cluster": answer.cluster,
        "name": answer.name,
        "probability": answer.probability,
        "probabilities": answer.probabilities,
        "changed": answer.changed,
        "outlier": answer.outlier,
        "outlier_score": answer.outlier_score,
        "late": answer.late,
        "novel": answer.novel,
        "unusual": is_unusual(unusual),
        "unusual_score": unusual,
        "unusual_features": None if unusual is None else answer.unusual_features,
        "health": answer.health,
    }
    if answer.outlier:
        body["outlier_features"] = answer.outlier_features
    return body


def current_body(stream_id: str, status: Status) -> dict[str, Any]:
    seq, warmup, arrived, outliers, latest, since, recent, forecast = status
    body = answer_body(stream_id, seq, seq > warmup or not warmup, Answer(*latest))  # a list, in a summary
    body["since"] = format_time(since) if recent or body["name"] else None
    body["next"] = {str(each): chance for each, chance in forecast.items()}
    body["arrived"] = None if arrived is None else format_time(arrived)
    body["warmup"], body["outliers"] = warmup, outliers
    body["recent"] = recent  # text keeps a row flat
    return body
