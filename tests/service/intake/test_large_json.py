import json

import pytest

from service.config.limits import Limits
from service.errors import Problem
from service.intake.body import read_body
from service.intake.formats import large_json


@pytest.mark.parametrize("more", [{}, {"note": "},{" * 20}, {"points": [{"x": 1}, {"x": 2}] * 5}])
@pytest.mark.parametrize("indent", [None, 1])
def test_pieces_make_the_same_readings_as_the_whole(more, indent):
    readings = [{"x": number, "unit": "-" * 80, **more} for number in range(12_000)]
    assert read_body(json.dumps(readings, indent=indent).encode(), "", Limits()).readings == readings


@pytest.mark.parametrize(
    ("ending", "cause"), [("{]", "line 1 column 1800003"), ("7]", "row 200001 is a number")]
)
def test_an_error_has_its_place_in_the_whole(ending, cause):
    with pytest.raises(Problem, match=cause):
        read_body(("[" + '{"x": 1},' * 200_000 + ending).encode(), "application/json", Limits())


@pytest.mark.parametrize(("form", "row"), [("%s", 1), ('{"a": %s}', 1), ('[{"x": 1}, %s]', 2)])
def test_too_many_fields_are_refused_by_the_start_of_the_body(form, row, monkeypatch):
    parse, sizes = large_json.from_json, []
    monkeypatch.setattr(
        large_json, "from_json", lambda text, **how: sizes.append(len(text)) or parse(text, **how)
    )
    body = form % json.dumps(dict.fromkeys(map(str, range(300_000)), 1))
    with pytest.raises(Problem, match=f"row {row}: it has more than the limit of 10,000 fields"):
        read_body(body.encode(), "", Limits())
    assert sum(sizes) < len(body) / 3
