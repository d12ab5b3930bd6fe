"""The types of the JSON documents that mgdsl writes, in format 1.

Each type is a `TypedDict`, so a document is plain data at run time, and mypy checks every key that
the code reads or writes. A key is `NotRequired` if it applies only to some results, or if a stored
result of format 1 may lack it. A key may be added in this way, but never removed or changed.

The modules of this package only declare types. tests/results checks real documents against them.
"""

from mgdsl.results.schema.documents import (
    FORMAT,
    Document,
    Envelope,
    Failure,
    Interruption,
    StoredDocument,
)
from mgdsl.results.schema.explanations import (
    BlockEntry,
    ConflictEntry,
    DataEntry,
    Infeasibility,
    Remedy,
    UnboundedEntry,
    Unboundedness,
)
from mgdsl.results.schema.microgrid import (
    AcCheck,
    AcFindings,
    AcIsland,
    BriefDeparture,
    BrokenLimit,
    Coverage,
    Departure,
    SourceLimit,
    SurvivalCheck,
    SurvivalFindings,
    SurvivalIsland,
)
from mgdsl.results.schema.parts import (
    DataTable,
    DiagnosticEntry,
    DistributionEntry,
    GoalEntry,
    InputFile,
    IterationEntry,
    OptionsEntry,
    Place,
    Position,
    ScenarioEntry,
    Table,
    TableOf,
    Unmet,
    WeightedScenario,
)
from mgdsl.results.schema.study import Case, Economics, HardestOutage, OutageIsland, OutageSite
from mgdsl.results.schema.sweeps import SweepIndex, SweepRow

__all__ = [
    "FORMAT",
    "AcCheck",
    "AcFindings",
    "AcIsland",
    "BlockEntry",
    "BriefDeparture",
    "BrokenLimit",
    "Case",
    "ConflictEntry",
    "Coverage",
    "DataEntry",
    "DataTable",
    "Departure",
    "DiagnosticEntry",
    "DistributionEntry",
    "Document",
    "Economics",
    "Envelope",
    "Failure",
    "GoalEntry",
    "HardestOutage",
    "Infeasibility",
    "InputFile",
    "Interruption",
    "IterationEntry",
    "OptionsEntry",
    "OutageIsland",
    "OutageSite",
    "Place",
    "Position",
    "Remedy",
    "ScenarioEntry",
    "SourceLimit",
    "StoredDocument",
    "SurvivalCheck",
    "SurvivalFindings",
    "SurvivalIsland",
    "SweepIndex",
    "SweepRow",
    "Table",
    "TableOf",
    "UnboundedEntry",
    "Unboundedness",
    "Unmet",
    "WeightedScenario",
]
