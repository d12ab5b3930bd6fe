"""The examples' data as plain Python, for the baselines that do not use mgdsl."""

from dataclasses import dataclass

from benchmarks.feeders import read_rows

Line = tuple[int, int]
Site = tuple[int, int]  # the place of a DER in its list, and a bus


@dataclass(frozen=True)
class Der:
    kind: str  # the profile's column for a renewable
    power: float
    invest: float
    life: int
    limit: int
    reactive: float = 0.0
    energy: float = 0.0

    @property
    def is_renewable(self) -> bool:
        return self.kind not in ("generator", "storage")

    @property
    def annual_cost(self) -> float:
        growth = 1.09**self.life
        return 0.09 * growth / (growth - 1) * (self.invest * self.power + 150 * self.energy)


DERS_33 = [
    Der("generator", 400, 300, 10, 6, reactive=300),
    Der("wind", 200, 1200, 20, 5),
    Der("pv", 250, 1600, 20, 6),
    Der("storage", 200, 270, 15, 4, energy=500),
]
DERS_123 = [
    Der("generator", 200, 300, 10, 10, reactive=150),
    Der("wind", 150, 1200, 20, 8),
    Der("pv", 250, 1600, 20, 6),
    Der("storage", 200, 270, 15, 6, energy=500),
]
TARIFF = [0.057] * 7 + [0.126] * 3 + [0.198, 0.216, 0.216, 0.198, 0.198]
TARIFF += [0.126] * 3 + [0.198] * 3 + [0.126] * 2 + [0.057]
PEAK = GRID_LIMIT = RATING = 3000.0
FUEL, LOST_LOAD, SELL_RATIO, EFFICIENCY = 0.16, 10.0, 0.8, 0.9
VOLTAGE_BAND = 0.1  # from 0.95 to 1.05 pu


@dataclass(frozen=True)
class Feeder:
    need: dict[int, tuple[float, float]]  # kW and kvar of critical load at each bus
    lines: dict[Line, tuple[float, float]]  # pu of voltage for a kW and for a kvar
    switches: list[Line]
    sources: set[int]
    ders: list[Der]


def _feeder(
    name: str, kv: float, critical: set[int], switches: str, sources: set[int], ders: list[Der]
) -> Feeder:
    need = {
        int(row["bus"]): (float(row["load_kw"]), float(row["load_kvar"]))
        if int(row["bus"]) in critical
        else (0.0, 0.0)
        for row in read_rows(f"{name}/buses.csv")
    }
    base = 1000 * kv**2
    lines = {
        (int(row["from"]), int(row["to"])): (float(row["r_ohm"]) / base, float(row["x_ohm"]) / base)
        for row in read_rows(f"{name}/lines.csv")
    }
    named = [set(map(int, pair.split("-"))) for pair in switches.split()]
    return Feeder(need, lines, [line for line in lines if set(line) in named], sources, ders)


def ieee33() -> Feeder:
    switches = "2-19 2-3 3-23 4-5 6-7 6-26 10-11 12-13 16-17 24-25 28-29"
    critical = {8, 9, 14, 15, 16, 20, 21, 23, 24, 31, 32}
    return _feeder("ieee33", 12.66, critical, switches, {8, 15, 20, 24, 31}, DERS_33)


def ieee123() -> Feeder:
    switches = "8-9 8-13 13-18 21-23 18-135 42-44 47-49 13-152 54-57 60-62 60-160 67-72 76-86"
    switches += " 67-97 97-98 97-197 101-105"
    areas = [(9, 11), (14, 14), (25, 33), (47, 48), (64, 66), (77, 85), (98, 100), (105, 114)]
    critical = {bus for first, last in areas for bus in range(first, last + 1)}
    return _feeder("ieee123", 4.16, critical, switches, {9, 28, 47, 64, 78, 98, 108}, DERS_123)
