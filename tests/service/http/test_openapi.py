import re

from tests.support.app import ok


def test_the_page_needs_nothing_from_elsewhere(http):
    page = http.get("/docs").text
    assert not re.search(r"https?://", page)
    files = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(files) >= 2
    for path in files:
        assert http.get(path).status_code == 200


def test_every_reference_leads_to_a_schema(http):
    response = http.get("/openapi.json")
    wanted = set(re.findall(r'"#/components/schemas/([^"]+)"', response.text))
    assert {"Answer", "Snapshot", "StreamSettings"} <= wanted <= ok(response)["components"]["schemas"].keys()


def test_the_examples_work(http, stream):
    document = ok(http.get("/openapi.json"))
    ok(http.put(stream, json=document["components"]["schemas"]["StreamSettings"]["examples"][0]), 201)
    for route, path in (("/streams/{id}/observations", f"{stream}/observations"), ("/observations",) * 2):
        content = document["paths"][route]["post"]["requestBody"]["content"]
        for example in content["application/json"]["examples"].values():
            ok(http.post(path, json=example["value"]))
        table = content["text/csv"]["example"]
        assert ok(http.post(path, content=table, headers={"Content-Type": "text/csv"}))["accepted"] == 2
