"""Takes the busiest routes straight to their functions.

FastAPI's routing and dependency solving cost about as much as learning from a reading. The routes are
declared to it all the same, which puts them in the OpenAPI document.
"""

from collections.abc import Iterable

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from service.http.middleware.access import route_path
from service.http.middleware.parameters import refuse_unknown_parameters


class FastRoutes:
    """The routes are all of the form `/streams/{id}/...`, and take only the request."""

    def __init__(self, app: ASGIApp, routes: Iterable[APIRoute]) -> None:
        self._app = app
        self._routes = {
            (method, each.path.rpartition("/")[2]): each for each in routes for method in each.methods or ()
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        match route_path(scope).split("/") if scope["type"] == "http" else None:
            case ["", "streams", stream_id, step] if route := self._routes.get((scope["method"], step)):
                scope["app"], scope["route"] = self._app, route
                scope["path_params"] = {"id": stream_id}
                request = Request(scope, receive)
                if scope["query_string"]:
                    await refuse_unknown_parameters(request)
                reply = await route.endpoint(request)
                await reply(scope, receive, send)
            case _:
                await self._app(scope, receive, send)
