import csv
import io

import pytest

from state.sqlite import SqliteStore
from tests.support.app import ok, refusal
from tests.support.readings import regimes


def test_history_holds_each_reading_with_the_answer_that_it_got(http, stream):
    ok(http.put(stream, json={"history": 300}), 201)
    readings = regimes(500)
    answers = ok(http.post(f"{stream}/observations", json=readings))["assignments"]
    rows = ok(http.get(f"{stream}/history"))
    assert [{"x": row["x"], "y": row["y"]} for row in rows] == readings[200:]
    assert {column: [row[column] for row in rows] for column in answers} == {
        column: values[200:] for column, values in answers.items()
    }


def test_since_is_a_seq_or_a_time(http, taught):
    def seqs(query):
        return [row["seq"] for row in ok(http.get(f"{taught}/history?{query}"))]

    assert seqs("limit=2") == seqs("since=398") == [399, 400]
    assert seqs("since=10&limit=2") == [11, 12]
    assert seqs("since=2023-11-15T05:51:20+01:00") == seqs(f"since={1_700_000_000 + 60 * 398}") == [399, 400]
    assert "since" in refusal(http.get(f"{taught}/history?since=yesterday"), 422)


def test_episodes_are_the_stays(http, taught):
    episodes = ok(http.get(f"{taught}/episodes"))
    assert (episodes[0]["first_seq"], sum(episode["readings"] for episode in episodes)) == (1, 400)
    last = [
        (episode["first_seq"], episode["last_seq"], episode["seconds"], episode["ongoing"])
        for episode in episodes[-2:]
    ]
    assert last == [(301, 350, 3000, False), (351, 400, 2940, True)]


def test_csv_keeps_users_text_as_text(http, stream):
    ok(http.put(stream, json={"warmup": 2, "context": "note", "features": ["seq", "x"]}), 201)
    ok(http.post(f"{stream}/observations", json=[{"seq": 9, "x": -n, "note": '=1+1,"\n'} for n in range(4)]))
    response = http.get(f"{stream}/history", headers={"Accept": "text/csv"})
    assert response.text == http.get(f"{stream}/history?format=csv").text
    last = list(csv.DictReader(io.StringIO(response.text)))[-1]
    assert (last["seq"], last["reading.seq"], last["x"], last["note"]) == ("4", "9.0", "-3.0", "'=1+1,\"\n")


@pytest.fixture(scope="module")
def untidy(http):
    """Of its 9,000 readings every seventh was late. It retains the 5,000 newest, in several blocks."""
    path, readings = "/streams/untidy", regimes(100) * 90
    ok(http.put(path, json={"history": 5000}), 201)
    times = [1_700_000_000 + 60 * n - 330 * (n % 7 == 6) for n in range(len(readings))]
    ok(
        http.post(
            f"{path}/observations", json=[r | {"time": t} for r, t in zip(readings, times, strict=True)]
        )
    )
    return path, times


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("", [4000, 4001, 4002, 4003, *range(4005, 9001)]),
        ("limit=1", [9000]),
        ("limit=4000", range(5001, 9001)),
        ("limit=8000", [4000, 4001, 4002, 4003, *range(4005, 9001)]),
        ("since=4004&limit=3000", range(4005, 7005)),
        ("since=4004&until=4010", range(4005, 4011)),
        ("until=7000&limit=3", [6998, 6999, 7000]),
        ("since=9000", []),
        (f"since={1_700_000_000 + 60 * 8992}", [8993, 8994, 8996, 8997, 8998, 8999, 9000]),
    ],
)
def test_a_long_history_is_read_by_range_with_its_late_rows(http, untidy, query, wanted):
    rows = ok(http.get(f"{untidy[0]}/history?{query}"))
    assert [(row["seq"], row["late"]) for row in rows] == [(seq, seq % 7 == 0) for seq in wanted]
    assert len(http.get(f"{untidy[0]}/history?{query}&format=csv").text.splitlines()) == len(wanted) + 1


def test_the_last_row_costs_a_block_or_so(http, untidy, monkeypatch):
    load, sizes = SqliteStore.load, []

    async def measured(*args):
        found = await load(*args)
        sizes.extend(len(data) for name, data in found.parts.items() if name.startswith("record"))
        return found

    monkeypatch.setattr(SqliteStore, "load", measured)
    ok(http.get(f"{untidy[0]}/history?limit=1"))
    assert 0 < sum(sizes) < 30_000


def test_a_feature_named_late_keeps_its_column(http, stream):
    ok(http.post(f"{stream}/observations", json={"late": 4}))
    (row,) = ok(http.get(f"{stream}/history"))
    assert (row["late"], row["answer.late"]) == (4, False)


def test_a_time_zone_is_checked_and_also_reads_since(http, stream):
    assert "IANA" in refusal(http.put(stream, json={"timezone": "../etc/passwd"}), 422)
    ok(http.put(stream, json={"timezone": "Asia/Tokyo"}), 201)
    ok(http.post(f"{stream}/observations", json=[{"time": f"2024-05-01T{h}:00", "x": 1} for h in (10, 11)]))
    (row,) = ok(http.get(f"{stream}/history?since=2024-05-01T10:30"))
    assert row["time"] == "2024-05-01T02:00:00Z"
