"""One line on each word that the language itself provides."""

from mgdsl import functions

STATEMENTS = {
    "use": 'use "microgrid": takes in a model of the library, or a file that ends in .mgp',
    "set": "set s[index] within t = value: an ordered set of labels or tuples",
    "param": "param p[index]: unit bounds = value: data",
    "var": "var x[index]: unit bounds: a decision, free unless bounded",
    "let": "let e[index]: unit = expression: a named expression",
    "minimize": "minimize name: expression",
    "maximize": "maximize name: expression",
    "replace": "replace declaration: changes what a used file declares",
    "drop": "drop name: removes what a used file declares",
    "check": 'check condition, "message": an assertion on data',
    "network": "network { ... }: the feeder",
    "der": "der NAME in KIND { field = value }: a type of distributed energy resource",
    "uncertainty": "uncertainty NAME[index] { ... }: variables that an adversary chooses",
    "robust": "robust NAME[index] against U[key] { ... }: what must be possible in every scenario",
}
AS = 'use "file" as prefix: takes a copy of the file, whose names start with prefix_'
FUNCTIONS = {
    name: "; ".join(f"{row.usage}: {row.description}" for row in rows)
    for name, rows in functions.FORMS.items()
}
TYPES = ("binary", "integer", "label")  # which stand where a unit would
NETWORK_NAMES = {
    "buses": "The buses of the feeder.",
    "lines": "The lines, pointing away from the substation.",
    "ties": "The lines that are normally open.",
    "file_switches": "The lines that the feeder's file marks as switches.",
    "substation": "The bus at which the feeder meets the grid.",
    "load_p": "The active load of a bus.",
    "load_q": "The reactive load of a bus.",
    "base_voltage": "The nominal voltage of a bus.",
    "resistance": "The resistance of a line or tie.",
    "reactance": "The reactance of a line or tie.",
    "rating": "The most that a line or tie may carry.",
    "ders": "The names of all `der` blocks.",
}
