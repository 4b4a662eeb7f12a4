"""Refuses a query parameter that a route does not have, which would else be passed over in silence."""

from functools import cache

from fastapi import FastAPI, Request

from service.errors import Problem, shown


async def refuse_unknown_parameters(request: Request) -> None:
    """By the OpenAPI document."""
    if request.scope["query_string"]:
        path = request.scope.get("template") or request.scope["route"].path
        known = _parameters(request.scope["app"], request.method, path)
        for name in request.query_params:
            if name not in known:
                takes = ", ".join(known) or "none"
                raise Problem(422, f"there is no query parameter {shown(name)}; this route takes {takes}")


@cache
def _parameters(app: FastAPI, method: str, path: str) -> list[str]:
    declared = app.openapi()["paths"][path][method.lower()].get("parameters", ())
    return [each["name"] for each in declared if each["in"] == "query"]
