"""Refuses a query parameter that a route does not have, which would else be passed over in silence."""

from fastapi import Request
from fastapi.routing import APIRoute

from service.errors import Problem, shown


async def refuse_unknown_parameters(request: Request) -> None:
    if request.scope["query_string"]:
        known = _parameters(request.scope["route"])
        for name in request.query_params:
            if name not in known:
                takes = ", ".join(known) or "none"
                raise Problem(422, f"there is no query parameter {shown(name)}; this route takes {takes}")


def _parameters(route: APIRoute) -> list[str]:
    """Those that FastAPI reads for it, one by one or as a model, and those that it reads itself."""
    fields = route.dependant.query_params
    read = [
        name
        for field in fields
        for name in getattr(field.field_info.annotation, "model_fields", [field.alias])
    ]
    own = (route.openapi_extra or {}).get("parameters", ())
    return [*read, *(each["name"] for each in own if each["in"] == "query")]
