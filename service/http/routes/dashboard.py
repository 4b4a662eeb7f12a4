"""Serves the dashboard: the files in service/dashboard, and the chart script that plotly ships."""

import gzip
import hashlib
import html
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from service.errors import Problem

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[2] / "dashboard"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self';"
        " base-uri 'self'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with none at all, a browser may send its writes with `Origin: null`
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


class _File(NamedTuple):
    packed: bytes
    tag: str


@router.get("/")
def page(request: Request) -> Response:
    text = (_FOLDER / "index.html").read_text("utf-8")
    added = [f'<meta id="{style}">' for style in _map_styles()]
    if prefix := request.scope.get("root_path"):  # so that /prefix works as well as /prefix/
        added.append(f'<base href="{html.escape(prefix)}/">')
    return Response(text.replace("<head>", "<head>" + "".join(added), 1), 200, _HEADERS, "text/html")


@router.get("/static/{name:path}")
def static(request: Request, name: str) -> Response:
    if (path := _paths().get(name)) is None:
        raise Problem(404, "the dashboard has no such file")
    file = _read(path)
    headers = _HEADERS | {"ETag": f'W/"{file.tag}"'}
    if file.tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(file.packed, 200, headers | {"Content-Encoding": "gzip"}, _MEDIA_TYPES[path.suffix])
    return Response(gzip.decompress(file.packed), 200, headers, _MEDIA_TYPES[path.suffix])


@cache
def _paths() -> dict[str, Path]:
    """Every file that may be served, by its name. No path is ever made from a request."""
    ours = (path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES)
    paths = {path.relative_to(_FOLDER).as_posix(): path for path in ours}
    if (plotly := find_spec("plotly")) and plotly.origin:  # found, but never imported
        paths["plotly.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"
    return paths


@cache
def _map_styles() -> list[str]:
    """Plotly adds inline styles for maps, against our policy, unless the page has their ids, which vary."""
    script = _paths()["plotly.js"].read_text("utf-8")
    return re.findall(r'getElementById\("([0-9a-f]{64})"\)', script)


@cache
def _read(path: Path) -> _File:
    content = path.read_bytes()
    return _File(gzip.compress(content, 4), hashlib.sha256(content).hexdigest()[:32])
