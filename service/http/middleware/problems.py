"""Every error is a problem document (RFC 9457), whoever raised it."""

import asyncio
import logging
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.errors import Problem, explain
from service.http.middleware.access import route_path

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 408: {"Connection": "close"}, 503: {"Retry-After": "1"}}
_INFLUX_PATHS = ("/write", "/api/v2/write")
_INFLUX_CODES = {
    401: "unauthorized",
    403: "forbidden",
    405: "method not allowed",
    413: "request too large",
    415: "unsupported media type",
    422: "unprocessable entity",
    500: "internal error",
    503: "unavailable",
}
_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")


def problem_reply(status: int, detail: str, path: str = "") -> Response:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    if path in _INFLUX_PATHS:  # the keys that Telegraf and InfluxDB's clients print
        body |= {"code": _INFLUX_CODES.get(status, "invalid"), "message": detail, "error": detail}
    return Response(to_json(body), status, _HEADERS.get(status), MEDIA_TYPE)


class Problems:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = False

        async def watched(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        try:
            await self._app(scope, receive, watched)
        except (Exception, asyncio.CancelledError) as error:
            if started:
                raise
            if isinstance(error, Problem):
                status, detail = error.status, error.bare().detail
            elif isinstance(error, asyncio.CancelledError):  # or else its client has left, and reads nothing
                status, detail = 503, "the service stopped before the request was done; send it again"
            else:
                log.exception("%s %r failed", scope["method"], scope["path"])
                status, detail = 500, "this is a bug in modewatch; its log has the details"
            await problem_reply(status, detail, route_path(scope))(scope, receive, send)


def install_handlers(app: FastAPI) -> None:
    """For what FastAPI itself refuses."""

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, error: RequestValidationError) -> Response:
        return problem_reply(422, explain({**each, "loc": each["loc"][1:]} for each in error.errors()))

    @app.exception_handler(HTTPException)
    async def no_route(request: Request, error: HTTPException) -> Response:
        if error.status_code == 404:
            return problem_reply(404, f"there is no route {request.scope['path'][:300]!r}; /docs lists them")
        if error.status_code != 405:
            return problem_reply(error.status_code, error.detail)
        allowed = ", ".join(method for method in _METHODS if _is_routed(app, request.scope, method)) or "GET"
        reply = problem_reply(405, f"this route takes {allowed}", route_path(request.scope))
        reply.headers["Allow"] = allowed
        return reply


def _is_routed(app: FastAPI, scope: Scope, method: str) -> bool:
    """Starlette's own Allow header has the methods of only the first route with that path."""
    trial = {key: scope[key] for key in ("type", "path", "root_path", "headers") if key in scope}
    return any(route.matches({**trial, "method": method})[0] == Match.FULL for route in app.routes)
