"""The order in which a feeder's graph is walked, which drawings and island names depend on."""

from mgdsl.data.feeders.graph import connected, parents_from, spanning_trees

PAIRS = [(1, 3), (2, 1), (3, 4), (2, 4), ("b", "a")]


def test_the_nearest_buses_come_first_and_ties_follow_the_pairs():
    assert list(parents_from([1], PAIRS).items()) == [(1, None), (3, 1), (2, 1), (4, 3)]
    assert list(parents_from([4, 1], PAIRS).items()) == [(4, None), (1, None), (3, 4), (2, 4)]


def test_each_component_is_rooted_at_its_first_bus():
    trees = spanning_trees(["a", 2, 0, 1, 3, 4, "b"], PAIRS)
    assert trees == [{"a": None, "b": "a"}, {2: None, 1: 2, 4: 2, 3: 1}, {0: None}]


def test_components_keep_the_order_of_the_buses():
    assert connected([4, "a", 1, 0, 2, "b", 3], PAIRS) == [[4, 1, 2, 3], ["a", "b"], [0]]
