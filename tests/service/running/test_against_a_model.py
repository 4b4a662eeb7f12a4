"""A seeded walk through the API of two replicas on one store, held against a simple model of the service.

The model is a list of readings for each stream, and the bare estimator. Each replica keeps finding that the
other has written to, reset, replaced or deleted a stream that it has cached.
"""

import copy
from dataclasses import dataclass, field
from itertools import compress

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from estimators import DEFAULT_WARMUP, OnlineMixture
from tests.support.app import client, ok, refusal
from tests.support.readings import regimes

pytestmark = pytest.mark.slow

NAMES = ["walk", "walk{1}"]
IDS = st.sampled_from(NAMES)
REPLICAS = st.sampled_from([0, 1])
BATCHES = st.builds(regimes, st.sampled_from([1, 3, 40]), st.integers(0, 150), timed=st.booleans())


@dataclass
class Expected:
    warmup: int = DEFAULT_WARMUP
    history: int = 100_000
    readings: list = field(default_factory=list)
    late: list = field(default_factory=list)
    labels: list = field(default_factory=list)
    receipts: dict = field(default_factory=dict)
    names: dict = field(default_factory=dict)

    def __post_init__(self):
        self.model = OnlineMixture(2, warmup=self.warmup)

    def learn(self, batch, answers, learning=True):
        """Gives each one's seq. It takes the service's word on what is late, or past the history."""
        seqs, stored = [], list(self.readings)
        for reading, seq, is_late, cluster in zip(
            batch, *(answers[key] for key in ("seq", "late", "cluster")), strict=True
        ):
            is_past = "time" in reading and len(stored) > self.history
            is_duplicate = ("time" in reading and reading in stored) or (is_past and seq is None)
            if not is_duplicate:
                is_backfill = is_late and self.model.ready and self.late.count(False) >= self.warmup
                self.readings.append(reading)
                self.late.append(is_late)
                self.labels.append(
                    cluster if is_backfill else self._answer([[reading["x"], reading["y"]]], learning) or None
                )
            seqs.append(None if is_duplicate else len(self.readings))
        return seqs

    def row(self, seq):
        return seq, self.readings[seq - 1]["x"], self.labels[seq - 1], self.late[seq - 1]

    def ids(self):
        return [cluster.id for cluster in self.model.clusters()]

    def _answer(self, values, learning):
        if learning:
            return self.model.learn(values, keep=self.names).cluster[0]
        return self.model.ready and self.model.predict(values).cluster[0]


class Walk(RuleBasedStateMachine):
    def __init__(self, replicas):
        super().__init__()
        self.replicas, self.streams = replicas, {}
        for id in NAMES:
            replicas[0].delete(f"/streams/{id}")

    @rule(via=REPLICAS, id=IDS, batch=BATCHES, key=st.sampled_from([None, None, "k", "l"]))
    def observe(self, via, id, batch, key):
        headers = {"Idempotency-Key": key} if key else {}
        response = self.replicas[via].post(f"/streams/{id}/observations", json=batch, headers=headers)
        stream = self.streams.setdefault(id, Expected())
        if key not in stream.receipts:
            self.check(id, batch, ok(response)["assignments"])
            stream.receipts |= {key: (batch, response.content)} if key else {}
        elif stream.receipts[key][0] == batch:
            assert response.content == stream.receipts[key][1]
        else:
            refusal(response, 422)

    @rule(via=REPLICAS, id=IDS)
    def repeat(self, via, id):
        for key, (batch, _) in self.streams.get(id, Expected()).receipts.items():
            self.observe(via, id, batch, key)

    @rule(via=REPLICAS, batches=st.dictionaries(IDS, BATCHES, min_size=1), spoilt=st.booleans())
    def observe_many(self, via, batches, spoilt):
        rows = [{"stream": id, **reading} for id, batch in batches.items() for reading in batch]
        response = self.replicas[via].post("/observations", json=rows + [{**rows[-1], "x": "high"}] * spoilt)
        if spoilt:
            refusal(response, 422)
        else:
            answers = ok(response)["assignments"]
            for id, batch in batches.items():
                own = [each == id for each in answers["stream"]]
                self.check(id, batch, {key: list(compress(column, own)) for key, column in answers.items()})

    @rule(via=REPLICAS, id=IDS, warmup=st.sampled_from([2, 30]), history=st.sampled_from([4, 60]))
    def reset(self, via, id, warmup, history):
        response = self.replicas[via].put(
            f"/streams/{id}?reset=true", json={"warmup": warmup, "history": history}
        )
        ok(response, 200 if id in self.streams else 201)
        self.streams[id] = Expected(warmup, history)

    @rule(via=REPLICAS, id=IDS)
    def delete(self, via, id):
        status = self.replicas[via].delete(f"/streams/{id}").status_code
        assert status == (204 if self.streams.pop(id, None) else 404)

    @rule(via=REPLICAS, source=IDS, into=IDS)
    def restore(self, via, source, into):
        snapshot = self.replicas[1 - via].get(f"/streams/{source}/snapshot")
        assert snapshot.status_code == (200 if source in self.streams else 404)
        if source in self.streams:
            response = self.replicas[via].put(f"/streams/{into}/snapshot", content=snapshot.content)
            ok(response, 200 if into in self.streams else 201)
            self.streams[into] = copy.deepcopy(self.streams[source])
            self.streams[into].receipts = {}

    @rule(via=REPLICAS, id=IDS)
    def learn_two_modes(self, via, id):
        self.observe(via, id, regimes(200), None)

    @rule(via=REPLICAS, id=IDS, batch=BATCHES)
    def pause(self, via, id, batch):
        if id in self.streams and self.streams[id].model.ready:
            response = self.replicas[via].post(f"/streams/{id}/observations?learn=false", json=batch)
            self.check(id, batch, ok(response)["assignments"], learning=False)

    @rule(via=REPLICAS, id=IDS, how=st.sampled_from(["name", "merge", "forget"]))
    def correct(self, via, id, how):
        if id not in self.streams or len(ids := self.streams[id].ids()) < 2:
            return
        stream, http, path = self.streams[id], self.replicas[via], f"/streams/{id}/clusters/{ids[-1]}"
        if how == "name":
            stream.names[ids[-1]] = ok(http.patch(path, json={"name": f"mode {ids[-1]}"}))["name"]
        elif how == "merge":
            ok(http.patch(path, json={"merge_into": ids[0]}))
            stream.model.merge(ids[-1], ids[0])
            if name := stream.names.pop(ids[-1], None):
                stream.names.setdefault(ids[0], name)
        else:
            assert http.delete(path).status_code == 204
            stream.model.forget(ids[-1])
            stream.names.pop(ids[-1], None)

    @rule(via=REPLICAS, id=IDS)
    def teach(self, via, id):
        if id not in self.streams or not (stream := self.streams[id]).model.ready or stream.history < 20:
            return
        since, odd = len(stream.readings), [each | {"y": each["y"] - 60} for each in regimes(20)]
        self.pause(via, id, odd)
        taught = ok(self.replicas[via].post(f"/streams/{id}/clusters", json={"since": since}), 201)
        assert (
            taught["id"] == stream.model.teach([(each["x"], each["y"]) for each in odd], keep=stream.names)[0]
        )

    @rule(via=REPLICAS, id=IDS, memory=st.sampled_from([200, 400]))
    def learn_again(self, via, id, memory):
        if id in self.streams and self.streams[id].model.ready:
            response = self.replicas[via].patch(f"/streams/{id}", json={"memory": memory})
            assert response.status_code == 200 or "to learn again" in refusal(response, 409)
            self.take_the_model(id)

    @rule(via=REPLICAS, source=IDS)
    def start_from_a_template(self, via, source):
        if source in self.streams and (known := self.streams[source]).model.ready:
            (id,) = set(NAMES) - {source}
            response = self.replicas[via].put(f"/streams/{id}?reset=true", json={"template": source})
            ok(response, 200 if id in self.streams else 201)
            self.streams[id] = Expected(known.warmup, known.history, names={**known.names})
            self.take_the_model(id)
            assert self.streams[id].ids() == known.ids()

    def check(self, id, batch, answers, learning=True):
        stream = self.streams.setdefault(id, Expected())
        assert answers["seq"] == stream.learn(batch, answers, learning)
        if any(answers["late"]) and stream.model.ready:  # which may have revealed a mode
            self.take_the_model(id)

    def take_the_model(self, id):
        """After a change that the bare estimator has no call for. Named modes must outlast it."""
        self.streams[id].model = OnlineMixture.from_plain(
            ok(self.replicas[0].get(f"/streams/{id}/snapshot"))["model"]
        )

    @invariant()
    def the_clusters_and_their_names_are_the_models(self):
        for id, stream in self.streams.items():
            clusters = ok(self.replicas[1].get(f"/streams/{id}/model"))["clusters"]
            assert [each["id"] for each in clusters] == stream.ids()
            assert {each["id"]: each["name"] for each in clusters if each["named_by_user"]} == stream.names

    @invariant()
    def the_listing_and_the_histories_are_the_models(self):
        listed = {
            row["stream"]: row["seq"] for row in ok(self.replicas[0].get("/streams?match=walk*"))["streams"]
        }
        assert listed == {id: len(stream.readings) for id, stream in self.streams.items()}
        for id, stream in self.streams.items():
            rows = ok(self.replicas[1].get(f"/streams/{id}/history"))
            assert [(row["seq"], row["x"], row["cluster"], row["late"]) for row in rows] == [
                stream.row(row["seq"]) for row in rows
            ]
            assert len(rows) == min(len(stream.readings), stream.history if stream.model.ready else 10**6)


def walk(replicas):
    short = settings(
        max_examples=8,
        stateful_step_count=45,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    run_state_machine_as_test(lambda: Walk(replicas), settings=short)


def test_on_sqlite(on_sqlite):
    with client(None, store=on_sqlite.store) as other:
        walk([on_sqlite.http, other])


def test_on_redis(on_redis):
    with client(None, store=on_redis.store) as other:
        walk([on_redis.http, other])
