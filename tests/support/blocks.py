"""A small block with an ambiguity, compiled from text, for the tests of its reformulations."""

from mgdsl import ir
from mgdsl.compile.instance import instantiate

# The demand is 0, 10 or 40, and each unit beyond the stock costs 5.
SHOP = """
var stock in 4..4
uncertainty market {{
    var comes[1..3]: binary
    var demand
    one: comes[1] + comes[2] + comes[3] == 1
    defined: demand == 10 * comes[2] + 40 * comes[3]
    {odds}
}}
robust day against market {{
    var short >= 0
    cover: stock + short >= demand
    minimize loss: 5 * short
}}
minimize cost: {goal}
"""
KNOWN = "second: expected(comes[2]) == 0.4\nthird: expected(comes[3]) == 0.1"
MEAN = "mean: expected(demand) <= 8"
SCENARIOS = [[1, 0, 0, 0], [0, 1, 0, 10], [0, 0, 1, 40]]  # which cost 0, 30 and 180

# The odds, the level, and the measure. Under `MEAN`, the demand of 40 gets the probability 0.2.
MEASURES = [
    (KNOWN, 0, 0.4 * 30 + 0.1 * 180),
    (KNOWN, 0.75, (0.15 * 30 + 0.1 * 180) / 0.25),
    (MEAN, 0, 0.2 * 180),
    (MEAN, 0.5, 0.2 * 180 / 0.5),
    (MEAN, 0.9, 180),
]


def compiled(folder, text):
    path = folder / "model.mgp"
    path.write_text(text, encoding="utf-8")
    return instantiate(ir.load(path)).program


def shop(folder, odds=KNOWN, level=0):
    return compiled(folder, SHOP.format(odds=odds, goal=f"cvar(loss, {level})"))
