"""The result of a run as plain data, and the plans that can be read back from files.

A result is held as a *document*: nested dictionaries and lists that are written to `result.json`
as they are. docs/results.md describes it for users.

- `schema/` gives the type of every part of a document.
- `building.py` makes a document from the outcome of a solve, `storage.py` writes and reads its
  file, and `document.py` looks things up in it. `distributions.py` and `violations.py` help to
  build two of its parts.
- `plans.py` reads the plan that `mgdsl verify` checks, with the help of `tabled_plan.py` for tables
  and `typed_plan.py` for assignments.
"""
