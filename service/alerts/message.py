"""An alert's body, and the headers that sign it as the Standard Webhooks specification says."""

import base64
import hmac
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from service import __version__
from service.config.alert_rule import AlertRule
from service.times import format_time

_STATES = {"unusual": "unusual", "unhealthy": "unhealthy", "silent": "silent", "novel": "in a new mode"}
_LOOKALIKES = str.maketrans({"<": "‹", ">": "›", "&": "＆", "`": "'"})
_JOINTS = re.compile(r"(?<=[@#~:\]])(?=\S)|(?<=\.)(?=[^\W\d]{2})")
_ZERO_WIDTH_SPACE = "\u200b"


def alert_body(
    rule: AlertRule, alert: str, status: str, stream_id: str, name: str | None, since: int
) -> dict[str, Any]:
    kind, began = rule.when.kind, format_time(since)
    state = _STATES.get(kind) or f"in {as_chat_text(rule.when.name or '')}"
    moment = f"{began[:10]} {began[11:19]} UTC"
    text = f"has been {state} since {moment}." if status == "firing" else f"is no longer {state}."
    return {
        "id": f"{alert}-{status}",
        "alert": alert,
        "status": status,
        "when": kind,
        "stream": stream_id,
        "name": name,
        "since": began,
        "text": f"{as_chat_text(stream_id)} {text}",
    }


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
