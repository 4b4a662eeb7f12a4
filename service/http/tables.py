"""Replies that are flat rows, in JSON or CSV as the request asks."""

from typing import Any, Literal

from fastapi import Request, Response
from pydantic import BaseModel, Field

from service.http.context import json_reply
from service.reports.flat import Columns, as_csv, as_json

OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


class Formatted(BaseModel):
    format: Literal["json", "csv"] | None = Field(None, description="By default, as `Accept` asks.")

    def is_csv(self, request: Request) -> bool:
        return self.format == "csv" if self.format else "text/csv" in request.headers.get("accept", "")


def table_reply(table: Columns, is_csv: bool) -> Response:
    if is_csv:
        return Response(as_csv(table, headed=True), media_type="text/csv")
    return json_reply(as_json(table))
