"""An alert's body, and the headers that sign it as the Standard Webhooks specification says."""

import base64
import hashlib
import hmac
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from service import __version__
from service.alerts.tracker import Tracker
from service.config.alert_rule import AlertRule, Condition
from service.times import format_time

_STATES = {"unusual": "unusual", "unhealthy": "unhealthy", "silent": "silent", "novel": "in a new mode"}
_LOOKALIKES = str.maketrans({"<": "‹", ">": "›", "&": "＆", "`": "'"})
_JOINTS = re.compile(r"(?<=[@#~:\]])(?=\S)|(?<=\.)(?=[^\W\d]{2})")
_ZERO_WIDTH_SPACE = "\u200b"


def alert_body(rule: AlertRule, alert: str, status: str, stream_id: str, told: Tracker) -> dict[str, Any]:
    began = format_time(told.since)
    if status == "firing":
        text = f"has been {_state(rule.when)} since {began[:10]} {began[11:19]} UTC."
        text += f" Look at {', '.join(map(as_chat_text, told.features))}." if told.features else ""
    else:
        text = f"is no longer {_state(rule.when)}."
    return {
        "id": f"{alert}-{status}",
        "alert": alert,
        "status": status,
        "when": rule.when.kind,
        "stream": stream_id,
        "name": told.name,
        "since": began,
        "incident": told.incident,
        "text": f"{as_chat_text(stream_id)} {text}",
    }


def as_one(burst: Sequence[tuple[AlertRule, Mapping[str, Any]]]) -> Mapping[str, Any]:
    """One body for the bodies of those rules, with a line for each state. It is firing if any is."""
    if len(burst) == 1:
        return burst[0][1]
    alike: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for rule, body in burst:
        alike.setdefault((body["status"], _state(rule.when)), []).append(body)
    lines = []
    for (status, state), bodies in sorted(alike.items(), key=lambda each: each[0]):
        streams = ", ".join(as_chat_text(body["stream"]) for body in bodies)
        line = f"{len(bodies)} streams are {'now' if status == 'firing' else 'no longer'} {state}: {streams}."
        lines.append(line if len(bodies) > 1 else bodies[0]["text"])
    ids = " ".join(sorted(body["id"] for _, body in burst))
    return {
        "id": hashlib.sha256(ids.encode()).hexdigest()[:32],
        "status": min(status for status, _ in alike),
        "alerts": [body for _, body in burst],
        "text": "\n".join(lines),
    }


def _state(when: Condition) -> str:
    mode = f"in {as_chat_text(when.name)}" if when.name else ""
    if when.after:
        mode = f"{mode} after {as_chat_text(when.after)}" if mode else f"out of {as_chat_text(when.after)}"
    return " and ".join(
        filter(None, [mode, *(words for kind, words in _STATES.items() if getattr(when, kind))])
    )


def as_chat_text(text: str) -> str:
    """A code span, in which nothing is left that Slack or Mattermost would make a mention or a link of."""
    visible = "".join(" " if unicodedata.category(c)[0] in "CZ" else c for c in text)
    return f"`{_JOINTS.sub(_ZERO_WIDTH_SPACE, visible.translate(_LOOKALIKES))}`"


def headers_for(message_id: str, body: bytes, key: bytes | None, now: int) -> Mapping[str, str]:
    """`now` is in seconds."""
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"modewatch/{__version__}",
        "webhook-id": message_id,
        "webhook-timestamp": str(now),
    }
    if key is not None:
        digest = hmac.digest(key, f"{message_id}.{now}.".encode() + body, "sha256")
        headers["webhook-signature"] = f"v1,{base64.b64encode(digest).decode()}"
    return headers
