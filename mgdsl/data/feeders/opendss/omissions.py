"""Notes what an OpenDSS circuit holds that changes its load or its voltages, and is left out."""

import math
import re
from collections.abc import Iterator, Set

import numpy as np

from mgdsl.data.feeders import plants
from mgdsl.data.feeders.model import Feeder
from mgdsl.data.feeders.opendss.circuit import Circuit
from mgdsl.data.feeders.opendss.elements import Elements
from mgdsl.data.feeders.opendss.engine import OTHER_CLASSES, Engine
from mgdsl.labels import label
from mgdsl.words import plural, some

# For each class: what to call an element, and the property that is its size in kW.
ELEMENTS = {
    "generator": ("generator", "kw"),
    "pvsystem": ("PV system", "pmpp"),
    "storage": ("storage unit", "kwrated"),
    "indmach012": ("induction machine", "kw"),
    "isource": ("current source", None),
    "vccs": ("controlled current source", None),
    "vsconverter": ("converter", None),
    "upfc": ("power flow controller", None),
    "fault": ("fault", None),
    "gicline": ("GIC line", None),
    "gictransformer": ("GIC transformer", None),
}
_PLANTS = ("generator", "pvsystem", "storage")
_INVERTER_MODEL = "7"  # of a generator
_IDEAL_MVA = 100_000  # a source with more short-circuit power than this is as good as ideal
_ONE, _ZERO = r"\+?0*1(\.0*)?", r"[-+]?0*\.?0*"
_SHAPES = {"daily", "yearly", "duty", "defaultdaily", "defaultyearly"}


def note_settings(engine: Engine) -> None:
    """Notes the options that scale the loads, and the impedance and set point of each source."""
    feeder, settings, elements = engine.feeder, engine.settings, engine.elements
    if not re.fullmatch(_ONE, settings.get("loadmult", "1")):
        feeder.warn(f"loads are nominal: LoadMult={settings['loadmult']} was not applied")
    if not re.fullmatch(_ZERO, settings.get("year", "0")):
        rate = f" at %growth={settings['%growth']}" if "%growth" in settings else ""
        feeder.warn(
            f"loads are nominal: their growth to Year={settings['year']}{rate} was not applied"
        )
    if settings.get("cktmodel", "").startswith("p"):
        feeder.warn(
            "loads are as written: CktModel=positive makes them those of one phase in three"
        )
    if _SHAPES & (engine.stated | settings.keys()):
        feeder.note("loads are nominal: load shapes were not applied")
    sources = []
    for _ in elements.each("vsource"):
        r, x, kv, pu = map(elements.number, ("r1", "x1", "basekv", "pu"))
        if pu != 1 or math.hypot(r, x) * _IDEAL_MVA > kv**2:
            sources.append(f"{r:.4g} + j{x:.4g} ohm and {pu:g} pu at bus {elements.buses()[0]}")
    if sources:
        feeder.note(f"left out: the source's impedance and set point ({some(sources, 3)})")


def note_elements(engine: Engine, shunts: Set[str]) -> None:
    """Notes the elements that a network cannot hold. `shunts` names the capacitors among them."""
    feeder, elements = engine.feeder, engine.elements
    capacitors = (name for name in elements.each("capacitor") if name in shunts)
    feeder.leave_out("capacitor", (elements.number("kvar") for _ in capacitors), "kvar")
    for kind, (what, size) in ELEMENTS.items():
        sizes = [elements.number(size) if size else 0 for _ in elements.each(kind)]
        if kind in _PLANTS:
            feeder.add_plants(what, _plants(elements, kind), sizes)
        else:
            feeder.leave_out(what, sizes, "kW" if size else "")
    if unknown := [name for name in engine.spans if name.partition(".")[0] in OTHER_CLASSES]:
        feeder.note(f"left out, as this version of OpenDSS lacks their class: {some(unknown)}")
    if "%noloadloss" in engine.stated:
        transformers = elements.each("transformer", "autotrans")
        kw = sum(elements.number("%noloadloss") * elements.numbers("kvas")[0] for _ in transformers)
        if kw:
            feeder.leave_out_power("the no-load losses of transformers", kw / 100)


def _plants(elements: Elements, kind: str) -> Iterator[plants.Plant]:
    """Yields the connected elements of a class. Each is limited by its inverter, if any."""
    for name in elements.each(kind):
        if len(elements.opened()[0]) == elements.active.NumPhases():
            continue
        bus, kva = label(elements.buses()[0]), elements.number("kva")
        if kind == "pvsystem":
            yield plants.Plant(bus, plants.PV, min(elements.number("pmpp"), kva))
        elif kind == "storage":
            kw, kwh = min(elements.number("kwrated"), kva), elements.number("kwhrated")
            yield plants.Plant(bus, plants.STORAGE, kw, kwh or None)
        else:
            is_machine = elements.value("model") != _INVERTER_MODEL
            named = plants.kind_named([name], plants.GENERATOR if is_machine else plants.UNKNOWN)
            yield plants.Plant(bus, named, elements.number("kw"))


def note_reactors(feeder: Feeder, circuit: Circuit) -> None:
    """Notes the shunt reactors, with the power that they would draw at the no-load voltages."""
    drawn = []
    for shunt in circuit.shunts:
        if not shunt.name.startswith("capacitor."):
            kv = np.array([circuit.no_load.get(bus, {}).get(node, 0) for bus, node in shunt.nodes])
            drawn.append(complex(1000 * kv @ (shunt.admittance @ kv).conj()))
    if drawn:
        feeder.leave_out_power(plural(len(drawn), "shunt reactor"), sum(drawn))
