"""The names that `network` and `der` blocks declare, and the fields that they take."""

from mgdsl.diagnostics import Span
from mgdsl.ir.nodes import Supplied
from mgdsl.units import DIMENSIONLESS, NAMED

NETWORK_FILE = "<network>"
NETWORK_TEXT = """\
set buses
set lines within buses * buses
set ties within buses * buses = {}
set file_switches within lines = {}
param substation: label = first(buses)
param load_p[buses]: kW
param load_q[buses]: kvar
param base_voltage[buses]: kV >= 0
param resistance[lines | ties]: ohm
param reactance[lines | ties]: ohm
param rating[lines | ties]: kVA >= 0
check substation in buses, "the substation must be a bus of the network"
"""
BUILT_IN_FILE = "<built-in>"
DERS = "ders"
BUILT_IN_TEXT = f"set {DERS} = {{}}\n"

BRANCH_SETS = ("lines", "ties")
BRANCH_DIMS = ("from_bus", "to_bus")
TREE, ROOT = "lines", "substation"

TABLE_FIELDS = ("buses", "lines", "ties")  # each names a file, or else is assigned a set
FILE_FIELDS = (*TABLE_FIELDS, "file")
READER_FIELDS = ("file", "grid", "open")
FILLING_FIELDS = ("base_voltage", "rating")
FIELDS = (*TABLE_FIELDS, *READER_FIELDS, ROOT, *FILLING_FIELDS)

_UNITS = {
    "load_p": "kW", "load_q": "kvar", "base_voltage": "kV",
    "resistance": "ohm", "reactance": "ohm", "rating": "kVA",
}  # fmt: skip

_BRANCH_DATA = ("resistance", "reactance", "rating")
# For each name: the width of its index, its kind, the width of its members, and its dimension.
SHAPES = {
    **{n: (1 + (n in _BRANCH_DATA), "number", 1, NAMED[u].dimension) for n, u in _UNITS.items()},
    **dict.fromkeys((*BRANCH_SETS, "file_switches"), (0, "set", 2, DIMENSIONLESS)),
    "buses": (0, "set", 1, DIMENSIONLESS),
    ROOT: (0, "label", 1, DIMENSIONLESS),
}


def supplied(span: Span) -> dict[str, Supplied]:
    """The value that a network's files give to each name."""
    return {
        **{name: Supplied(span, name) for name in (*TABLE_FIELDS, ROOT)},
        **{name: Supplied(span, name, NAMED[unit].scale) for name, unit in _UNITS.items()},
        "file_switches": Supplied(span, "switches"),
    }


def how_to_give(name: str) -> str:
    """The hint for a name of the network that lacks a value."""
    if name in FILLING_FIELDS:
        return (
            f"the feeder states none, so add `{name} = ... {_UNITS[name]}` to this block: "
            "it fills in only what the files lack"
        )
    place = "the `network` block" if name in FIELDS else "the feeder's files"
    return f"give it in {place}, or assign `{name}`"
