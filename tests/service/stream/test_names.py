from service.stream.views.names import name_clusters

FEATURES = ["flow", "occupancy", "speed"]


def test_a_description_takes_a_third_trait_and_then_its_id_only_where_it_must():
    alike = [(1, "high"), (0, "low")]
    traits = {1: [*alike, (2, "low")], 2: [*alike, (2, "high")], 3: [(0, "high")], 4: [], 5: []}
    assert name_clusters(traits, FEATURES, {}) == {
        1: "high occupancy, low flow, low speed",
        2: "high occupancy, low flow, high speed",
        3: "high flow",
        4: "typical (4)",
        5: "typical (5)",
    }


def test_a_lone_mode_says_that_it_is_the_only_one():
    assert name_clusters({7: []}, FEATURES, {}) == {7: "only mode so far"}
    assert name_clusters({7: []}, FEATURES, {7: "idle"}) == {7: "idle"}


def test_a_description_gives_way_to_a_users_name():
    names = name_clusters({1: [(0, "high")], 2: [(0, "low")]}, FEATURES, {2: "high flow"})
    assert names == {1: "high flow (1)", 2: "high flow"}
