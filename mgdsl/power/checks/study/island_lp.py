"""The linear program of one island through some hours, as if all its buses were one.

It is stated from the study's data, and shares nothing with the compiled model. The hours enter
only the bounds of its rows, so that one program serves every start of an outage.
"""

import numpy as np
from numpy.typing import ArrayLike

from mgdsl.milp.builder import Builder, diagonal, numbered
from mgdsl.milp.problem import Floats, Indices
from mgdsl.power.checks.study.islands import Island
from mgdsl.power.checks.study.real_year import Hours
from mgdsl.power.study import names

Term = tuple[Indices, ArrayLike]  # an array of columns, and their coefficients


class IslandLp:
    """A program under construction. Each array of columns has a row for each plant.

    `short` has the kW that are lacking and that are too many, and then the same for kvar. It is the
    only cost so far, and has the given `price`.
    """

    def __init__(self, island: Island, steps: int, price: float) -> None:
        self.island, self.steps, self.builder = island, steps, Builder()
        self.short = self.columns((4, steps))
        self.cost(self.short, price)
        shape = len(island.plants), steps
        self.output = self.columns(shape)
        self.charge = self.columns(shape, np.where(island.are(names.STORAGE), np.inf, 0)[:, None])
        self.given = self.columns(shape, island.column("gives"))
        self.absorbed = self.columns(shape, island.column("absorbs"))
        # The plants whose energy is limited, and what each can still deliver before each step.
        self.stores = np.flatnonzero(np.isfinite(island.column("energy")))
        self.left = self.columns(
            (len(self.stores), steps + 1), island.column("energy")[self.stores]
        )

    def add_outage(self, hours: Hours) -> None:
        """Adds the balances and the plants' limits. The first rows are those of `bounds`."""
        island, short, stores = self.island, self.short, self.stores
        load = hours.load.sum(axis=0)
        supply = [*self.summed(self.output, 1), *self.summed(self.charge, -1)]
        self.rows(load.real, load.real, *supply, (short[0], 1), (short[1], -1))
        self.balance_kvar(load.imag)
        self.rows(-np.inf, hours.available, (self.output, 1), (self.charge, 1))
        self.rows(-np.inf, hours.energy[stores, 0], (self.left[:, 0], 1))
        change = (
            (self.output[stores], 1),
            (self.charge[stores], -island.column("round_trip")[stores]),
        )
        self.rows(-np.inf, 0, (self.left[:, 1:], 1), (self.left[:, :-1], -1), *change)
        at = ~island.are(names.GENERATORS)
        for a, b in island.feeder.sides:
            terms = (self.output, a), (self.charge, a), (self.given, b), (self.absorbed, b)
            self.rows(-np.inf, island.column("kva")[at], *((c[at], v) for c, v in terms))

    def bounds(self, hours: Hours) -> Floats:
        """Returns the upper bounds of the first rows. The two balances are equalities."""
        load = hours.load.sum(axis=0)
        parts = load.real, load.imag, hours.available.ravel(), hours.energy[self.stores, 0]
        return np.concatenate(parts)

    def balance_kvar(self, kvar: Floats) -> None:
        """Has the plants give this reactive power in each step."""
        terms = [*self.summed(self.given, 1), *self.summed(self.absorbed, -1)]
        self.rows(kvar, kvar, *terms, (self.short[2], 1), (self.short[3], -1))

    def columns(self, shape: tuple[int, ...], most: ArrayLike = np.inf) -> Indices:
        """Adds an array of columns that run from 0 to `most`."""
        upper, name = np.broadcast_to(most, shape).ravel(), f"column_{self.builder.width}"
        return self.builder.add_columns(numbered(name, len(upper)), 0.0, upper).reshape(shape)

    def rows(self, least: ArrayLike, most: ArrayLike, *terms: Term) -> None:
        """Adds an array of rows, which has the shape of each term's columns."""
        shape = terms[0][0].shape

        def flat(values: ArrayLike) -> Floats:
            return np.broadcast_to(np.asarray(values, dtype=float), shape).ravel()

        entries = (diagonal(columns.ravel(), flat(values)) for columns, values in terms)
        family = numbered(f"row_{self.builder.height}", terms[0][0].size)
        self.builder.add_rows(family, flat(least), flat(most), *entries)

    def cost(self, columns: Indices, prices: ArrayLike) -> None:
        """Puts prices on an array of columns."""
        self.builder.add_cost(columns.ravel(), np.broadcast_to(prices, columns.shape).ravel())

    @staticmethod
    def summed(columns: Indices, factor: float) -> list[Term]:
        """Returns the terms that add up the plants' columns in each step."""
        return [(each, factor) for each in columns]
