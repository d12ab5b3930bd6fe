"""Small models with expectations, CVaRs, prices, indexed blocks and cones, solved by hand."""

# Demand is 10, 20 or 40 with the probabilities 1/2, 3/10 and 1/5. A unit short costs 3, and one in
# stock costs 1, so 20 are stocked. Only the highest demand then costs anything: 60. The expectation
# is 12, and the worst quarter of outcomes has the mean 60 * 0.2 / 0.25 = 48.
SHOP = """\
set days = {"calm", "busy", "=wild<b>"}
param need[days] = [10, 20, 40]
param odds[days] = [0.5, 0.3, 0.2]
param aversion = 0
var stock >= 0
uncertainty market {
    var comes[days]: binary
    one: sum(comes[d] for d in days) == 1
    known[d in days]: expected(comes[d]) == odds[d]
}
robust sales against market {
    var short >= 0
    meet: stock + short >= sum(need[d] * comes[d] for d in days)
    minimize loss: 3 * short
}
minimize cost: stock + expected(loss) + aversion * cvar(loss, 0.75)
"""
# The demand of year y is 0 or 10 y, and its mean of 4 makes the latter as likely as 0.4 / y. A unit
# of capacity costs 0.5 and saves 0.8 / y, so only the first year gets any: 5 + 8 for each other.
YEARS = """\
param count = 3
set years = 1..count
var added[years] >= 0
uncertainty growth[y in years] {
    var demand in 0..10 * y
    mean: expected(demand) == 4
}
robust operation[y in years] against growth[y] {
    var rented >= 0
    meet: added[y] + rented >= demand
    minimize rent: 2 * rented
}
minimize cost: sum(0.5 * added[y] + expected(rent[y]) for y in years)
"""
# The buyer takes the cheaper hour, so the worst prices both rise by half, and the bill is 1.5.
PRICES = """\
set hours = 1..2
uncertainty market {
    var spike[hours] in 0..1
    budget: sum(spike[h] for h in hours) <= 1
}
robust day against market {
    var buy[hours] in 0..1
    meet: sum(buy[h] for h in hours) >= 1
    minimize bill: sum((1 + spike[h]) * buy[h] for h in hours)
}
minimize cost: worst(bill)
"""
# The point of the disc that is furthest in the direction (3, 4) is (3, 4), with the value 25.
DISC = """\
param radius = 5
var x
var y
disc: norm(x, y) <= radius
maximize reach: 3 * x + 4 * y
"""
# The worst load is x + y + norm(x, y) / 2, so the best plan has x = y and 2 x + x / sqrt(2) = 10.
BALL = """\
param most = 10
var x >= 0
var y >= 0
uncertainty errors {
    var a
    var b
    ball: norm(a, b) <= 0.5
}
robust safe against errors { load: (1 + a) * x + (1 + b) * y <= most }
maximize total: x + y
"""
