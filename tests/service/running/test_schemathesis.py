"""Requests made from the OpenAPI document, fitting and unfitting, for every route that it lists."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from service.config.config import Config
from service.http.app import create_api
from tests.support.app import ok
from tests.support.readings import regimes

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
SCHEMA = schemathesis.openapi.from_dict(create_api(Config()).openapi())
OPERATIONS = {found.ok().label: found.ok() for found in SCHEMA.get_all_operations()}


@pytest.mark.slow
@pytest.mark.parametrize("label", OPERATIONS)
def test_no_request_gets_a_500_or_a_reply_that_the_document_does_not_describe(on_sqlite, label):
    on_sqlite.http.delete("/streams/known")
    ok(on_sqlite.http.post("/streams/known/observations", json=regimes(200)))
    operation = OPERATIONS[label]
    takes_input = operation.body or any(operation.iter_parameters())
    modes = list(GenerationMode) if takes_input else [GenerationMode.POSITIVE]

    @settings(max_examples=20, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(st.one_of(operation.as_strategy(generation_mode=mode) for mode in modes), st.booleans())
    def send(case, to_a_known_stream):
        if to_a_known_stream and "id" in case.path_parameters:
            case.path_parameters["id"] = "known"
        if label == "GET /events":  # its reply has no end
            with on_sqlite.http.stream("GET", "/events", params=case.query) as response:
                assert response.status_code in (200, 422)
        else:
            case.call_and_validate(base_url=on_sqlite.url, checks=CHECKS)

    send()
