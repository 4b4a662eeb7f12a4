"""The OpenAPI document. Routes read their own bodies, so those are described here by hand."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

from service.config.limits import LONGEST_ID
from service.http.middleware.access import PROBES
from service.http.middleware.problems import MEDIA_TYPE
from service.http.replies import ProblemDocument
from service.intake.options import DATE_ORDERS, DECIMALS

INTRODUCTION = (
    "Post a sensor's readings to a **stream**, and modewatch learns its operating modes, or **clusters**,"
    " and says which is active now. A stream is made by its first reading, and needs no settings."
    "\n\nA stream's id has 1 to 200 printable characters. It cannot contain `/`, or be `.` or `..`."
    " Percent-encode it in a path. An unknown query parameter gets 422, except on the two routes for line"
    " protocol, the probes and the dashboard."
)

STREAM_ID = {
    "name": "id",
    "in": "path",
    "required": True,
    "description": "The stream.",
    "schema": {"type": "string", "minLength": 1, "maxLength": LONGEST_ID, "examples": ["loop-7"]},
}
LEARN = {
    "name": "learn",
    "in": "query",
    "description": "If false, the readings are answered and recorded, and teach nothing.",
    "schema": {"type": "boolean", "default": True},
}
READ_OPTIONS = [
    {"name": name, "in": "query", "description": meaning, "schema": {"type": "string", **choices}}
    for name, meaning, choices in (
        ("date_order", "Of a table's dates, where they leave a doubt.", {"enum": DATE_ORDERS}),
        ("decimal", "The mark in a table's numbers, where they leave a doubt.", {"enum": DECIMALS}),
        ("join", "If false, a table is read row by row, as it stands.", {"enum": ("true", "false")}),
        ("sheet", "The sheet of a workbook.", {}),
        ("name_column", "The column that names a long table's quantities.", {}),
    )
]
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": (
        "A repeat with the same key changes nothing, and gets the first reply with"
        " `Idempotent-Replayed: true`. The same key with another body gets 422. A key belongs"
        " to one stream, and is forgotten when that is deleted, reset or restored."
    ),
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}

_REFERENCE = "#/components/schemas/{model}"
_body_models: list[type[BaseModel]] = [ProblemDocument]


def json_body(model: type[BaseModel]) -> dict[str, Any]:
    _body_models.append(model)
    schema = {"$ref": _REFERENCE.format(model=model.__name__)}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def readings_body(**more: str) -> dict[str, Any]:
    """`more` are text fields that each reading must have, with an example of each."""
    first = {**more, "flow": 14, "occupancy": 81.5}
    second = {**more, "flow": 12, "occupancy": 86.0}
    reading = {
        "type": "object",
        "description": "The sensor's own JSON. Nested objects get dotted names; null is a missing value.",
        "properties": {name: {"type": "string"} for name in more},
        "required": list(more),
    }
    table = "\n".join(",".join(map(str, row)) for row in (first, first.values(), second.values()))
    content = {
        "application/json": {
            "schema": {"anyOf": [reading, {"type": "array", "items": reading}]},
            "examples": {"one": {"value": first}, "many": {"value": [first, second]}},
        },
        "application/x-ndjson": {"schema": {"type": "string", "description": "One JSON object a line."}},
        "text/csv": {"schema": {"type": "string"}, "example": table + "\n"},
    }
    return {"requestBody": {"required": True, "content": content}}


def install(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            app.openapi_schema = _completed(generate())
        return app.openapi_schema

    app.openapi = openapi  # type: ignore[method-assign]  # the way that FastAPI documents


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    schemas = document["components"]["schemas"]
    for stock in ("HTTPValidationError", "ValidationError"):
        schemas.pop(stock, None)
    for model in _body_models:
        schema = model.model_json_schema(ref_template=_REFERENCE)
        schemas.update(schema.pop("$defs", {}))
        schemas[model.__name__] = schema
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["503"] = _problem("The store is away or the service is full: send again.")
            if path not in PROBES:
                operation["responses"]["4XX"] = _problem(
                    "Refused, and nothing has changed; `detail` says why."
                )
                operation["security"] = [{"token": []}, {}]
    return document


def _problem(meaning: str) -> dict[str, Any]:
    schema = {"$ref": _REFERENCE.format(model=ProblemDocument.__name__)}
    return {"description": meaning, "content": {MEDIA_TYPE: {"schema": schema}}}
