import csv
import io

from estimators import DEFAULT_WARMUP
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
    assert (episodes[0]["first_seq"], sum(episode["readings"] for episode in episodes)) == (
        DEFAULT_WARMUP + 1,
        400 - DEFAULT_WARMUP,
    )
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
