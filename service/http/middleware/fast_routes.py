"""Takes the busiest routes straight to their functions.

FastAPI's routing and dependency solving cost about as much as learning from a reading. The routes are
declared to it all the same, which puts them in the OpenAPI document.
"""

from collections.abc import Awaitable, Callable, Mapping

from fastapi import Request, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from service.http.middleware.access import route_path
from service.http.middleware.parameters import refuse_unknown_parameters


class FastRoutes:
    """`hot` is keyed by the method and the last step of `/streams/{id}/...`."""

    def __init__(self, app: ASGIApp, hot: Mapping[str, Callable[[Request], Awaitable[Response]]]) -> None:
        self._app = app
        self._hot = hot

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        match route_path(scope).split("/") if scope["type"] == "http" else None:
            case ["", "streams", stream_id, step] if route := self._hot.get(f"{scope['method']} {step}"):
                scope["app"] = self._app
                scope["path_params"] = {"id": stream_id}
                scope["template"] = "/streams/{id}/" + step
                request = Request(scope, receive)
                if scope["query_string"]:
                    await refuse_unknown_parameters(request)
                reply = await route(request)
                await reply(scope, receive, send)
            case _:
                await self._app(scope, receive, send)
