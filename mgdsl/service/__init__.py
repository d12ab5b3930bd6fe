"""The operations that the Python API, the command line and sweeps share.

Each operation is written once, here, as a function of plain arguments. Nothing in this package
prints. It logs its steps, and leaves it to the caller to show them.

- `model.py` loads a model and compiles it, and `sizes.py` measures what was compiled.
- `solving.py` solves a model or verifies a plan.
- `comparisons.py` solves the cases that a study is compared with, each by `cases.py`, and
  `outages.py` adds its hardest outage.
- `documents.py` turns an outcome into a result document, and saves that.
- `checks.py` runs the AC and survival checks, on the scenarios that `check_scenarios.py` chooses.
- `problems.py` gives the master problem, the separation problem and the extensive form.
"""
