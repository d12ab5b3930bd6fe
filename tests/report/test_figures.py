import random
from itertools import combinations
from xml.etree import ElementTree

import pytest

from mgdsl.power.microgrid import Microgrid
from mgdsl.report.figures import Series, bar_chart, feeder_drawing, line_chart, stack_chart
from mgdsl.report.figures.axes import numeric
from mgdsl.report.figures.layout import lay_out


def feeder(count, lines, coordinates=()):
    sets = {"buses": [[bus] for bus in range(count)], "lines": lines}
    widths = {"buses": 1, "lines": 2, "ders": 1, "candidates": 2, "power": 1}
    data = {
        name: {"dims": ["i"] * width, "index": sets.get(name, []), "value": []}
        for name, width in widths.items()
    }
    return Microgrid.of({"data": data, "values": {}, "coordinates": list(coordinates)})


def found(svg, name):
    return ElementTree.fromstring(svg).findall(f".//{{*}}{name}")


@pytest.mark.parametrize("seed", range(5))
def test_lines_of_a_tidy_tree_meet_only_at_a_shared_bus(seed):
    chance = random.Random(seed)
    lines = [[chance.randrange(max(0, j - 8), j), j] for j in range(1, 120)]
    places = lay_out(feeder(120, lines)).places
    assert len(set(places.values())) == 120

    def cells(i, j):
        (x, top), (_, row) = places[i], places[j]
        return {(x, y) for y in range(int(min(top, row)), int(max(top, row)) + 1)} | {places[j]}

    for one, other in combinations(lines, 2):
        assert set(one) & set(other) or not cells(*one) & cells(*other)


def test_a_long_feeder_needs_no_recursion():
    assert lay_out(feeder(5000, [[j, j + 1] for j in range(4999)])).places[4999] == (4999, 0)


def test_a_bus_with_no_true_coordinates_lies_by_its_neighbour():
    given = [[0, 9000, 5000], [1, 9100, 5000], [2, 9100, 5100], [3, 0, 0]]
    layout = lay_out(feeder(5, [[0, 1], [1, 2], [2, 3], [2, 4]], given))
    assert layout.to_scale
    assert layout.places[2] == (9100, -5100)
    assert [*layout.places[3], *layout.places[4]] == pytest.approx([9100, -5100] * 2, abs=10)


@pytest.mark.parametrize(
    "grid",
    [
        feeder(1, []),
        feeder(3, [[0, 1], [1, 2], [2, 0]]),
        feeder(3, [[0, 1]]),
        feeder(2, [[0, 1]], [[0, 5, 5], [1, 5, 5]]),
        feeder(2, [[0, 1]], [[0, 5, 5], [1, 5, 9]]),
    ],
)
def test_odd_feeders_are_drawn(grid):
    drawing = feeder_drawing(grid)
    assert {each.text for each in found(drawing, "text")} == set(map(str, grid.buses))
    assert "nan" not in drawing


@pytest.mark.parametrize(
    "values", [[0], [5, 5], [-3.2, 7.9], [1e-12, 3e-12], [1592577.49, 1592577.4900001], [0, 1e20]]
)
def test_ticks_span_the_values_and_differ(values):
    scale = numeric(values)
    assert scale.low <= min(values) <= max(values) <= scale.high
    assert 2 <= len({name for _, name in scale.ticks}) == len(scale.ticks) <= 9


def test_bars_are_in_proportion_and_stack():
    chart = bar_chart(["a"], [Series("p", [1]), Series("q", [3])], stacked=True)
    low, high = (
        [float(bar.get(key)) for key in ("y", "height")] for bar in found(chart, "rect") if len(bar)
    )
    assert high[1] == pytest.approx(3 * low[1], abs=0.05)
    assert sum(high) == pytest.approx(low[0], abs=0.05)


def test_a_missing_value_breaks_the_line():
    chart = line_chart([1, 2, 3, 4, 5], [Series("cost", [1, 2, None, 4, 5], "#123456")])
    (line,) = (each for each in found(chart, "path") if each.get("stroke") == "#123456")
    assert line.get("d").count("M") == 2


@pytest.mark.parametrize("draw", [line_chart, bar_chart, stack_chart])
def test_labels_stay_text(draw):
    label = '<a>&"\x01'
    chart = draw([label], [Series(label, [1.0]), Series("none", [None])], title=label)
    assert [each.text for each in found(chart, "text")].count('<a>&"\ufffd') == 3
    assert found(draw([], []), "text")
