"""The farmer and the newsvendor of benchmarks/models/, solved without mgdsl."""

import numpy as np


def farmer_lp(seasons: int) -> float:
    """Builds the extensive LP as one sparse matrix, and solves it with HiGHS's default options."""
    import highspy
    from scipy import sparse

    factor = 0.8 + 0.4 * np.mod(0.6180339887 * np.arange(1, seasons + 1), 1)
    # A season sells wheat, corn and beets, buys the first two, and sells beets beyond the quota.
    season = sparse.csr_array([[-1, 0, 0, 1, 0, 0], [0, -1, 0, 0, 1, 0], [0, 0, -1, 0, 0, -1]])
    grown = sparse.kron(factor[:, None], sparse.diags_array([2.5, 3, 20]), format="csr")
    copies = sparse.kron(sparse.eye_array(seasons), season, format="csr")
    matrix = sparse.block_array([[-np.ones((1, 3)), None], [grown, copies]], format="csr")
    floor = np.append(-500, np.tile([200, 240, 0], seasons))
    cost = np.append([150, 230, 260], np.tile([-170, -150, -36, 238, 210, -10], seasons) / seasons)
    upper = np.full(len(cost), np.inf)
    upper[5::6] = 6000

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(len(cost), 0 * cost, upper)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(len(floor), floor, np.full(len(floor), np.inf), *entries)
    highs.run()
    return float(highs.getInfo().objective_function_value)


def rsome_newsvendor(count: int) -> float:
    """With a decision rule that is affine for each sample, which in general gives an upper bound.

    It is lifted by each good's distance from its sample, and that makes it exact on this model.
    """
    from rsome import E, dro

    goods, samples = np.arange(1, 4), np.arange(1, count + 1)[:, None]
    price, most = 1 + np.mod(1.618 * goods, 4), 40 + np.mod(37.3 * goods, 60)
    seen = most * np.mod(0.618034 * samples * samples * goods + 0.41421 * samples, 1)

    model = dro.Model(count)
    demand, distance = model.rvar(3), model.rvar(3)
    ball = model.ambiguity()
    order, sold = model.dvar(3), model.dvar(3)
    for sample in range(count):
        ball[sample].suppset(demand >= 0, demand <= most, abs(demand - seen[sample]) <= distance)
        sold.adapt(sample)
    ball.exptset(E(distance).sum() <= 0.5)
    ball.probset(model.p == 1 / count)
    sold.adapt(demand)
    sold.adapt(distance)
    model.minsup(E(-price @ sold), ball)
    model.st(sold <= order, sold <= demand, order >= 0, order.sum() == 100)
    model.solve(display=False)
    return float(model.get())
