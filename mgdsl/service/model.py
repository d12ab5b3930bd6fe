"""Loading a model, giving it data from Python, and compiling it."""

from __future__ import annotations

import logging
import stat
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mgdsl import ir
from mgdsl.labels import Key
from mgdsl.service.sizes import by_declaration, size_words, sizes_of
from mgdsl.words import plural

if TYPE_CHECKING:
    from mgdsl.compile.instance import Instance

log = logging.getLogger(__name__)

Stamps = dict[Path, tuple[int, int] | None]  # each file's size and time; None for a pipe


def load_model(path: str | Path, overrides: Iterable[str] = ()) -> LoadedModel:
    """Reads a `.mgp` file and the files that it uses, and checks them without their data.

    `overrides` are assignments of the language, as `--set` gives them.
    """
    log.debug("loading %s", path)
    started, overrides = time.perf_counter(), tuple(overrides)
    checked = ir.load(path, overrides)
    files = plural(len(checked.files), "model file")
    log.info("loaded %s (%s) in %.2f s", path, files, time.perf_counter() - started)
    return LoadedModel(checked, overrides, loaded=_stamps(checked.files))


@dataclass(frozen=True, eq=False, repr=False)
class LoadedModel:
    """A checked model with everything that was assigned to it. It is compiled on first use."""

    checked: ir.Model
    overrides: tuple[str, ...] = ()
    assigned: Mapping[str, object] = field(default_factory=dict)  # from Python, by name
    # The model files as they were when they were loaded, and the others when they were compiled.
    loaded: Stamps = field(default_factory=dict)
    _read: Stamps = field(default_factory=dict, init=False)

    @cached_property
    def instance(self) -> Instance:
        """The compiled model. Raises `ModelError` for an error in the data."""
        log.debug("compiling the model")
        started = time.perf_counter()
        instance = self._compile()
        self._read.update(_stamps(instance.files) | self.loaded)
        log.info("compiled the model in %.2f s", time.perf_counter() - started)
        if log.isEnabledFor(logging.INFO):
            for size in by_declaration(sizes_of(instance.program)):
                log.info("%s", size_words(size))
        return instance

    def changed_files(self) -> set[Path]:
        """Returns the files of `instance` that might read differently now, as a pipe would."""
        now = _stamps(self.instance.files)
        return {path for path, stamp in now.items() if not stamp or stamp != self._read[path]}

    def with_data(self, data: Mapping[str, object]) -> LoadedModel:
        """Returns a model that also has this data: numbers, labels, lists, or maps by key.

        A map replaces only the entries that it lists. Any other value replaces the earlier one.
        """
        merged = dict(self.assigned)
        for name, value in data.items():
            if name in merged and isinstance(value, Mapping) and name in self.checked.params:
                value = self._assigned_entries(name) | dict(value)
            merged[name] = value
        return replace(self, assigned=merged)

    def recompile(self, name: str, values: Mapping[Key, float]) -> Instance:
        """Compiles the model with other values for some entries of one parameter.

        The search for a remedy does this many times, so it is not logged as a step.
        """
        return self.compiled_with({name: values.get((), values)})

    def compiled_with(self, data: Mapping[str, object]) -> Instance:
        """Compiles the model with this data as well, which beats any other. It logs no step."""
        return self.with_data(data)._compile()

    def _compile(self) -> Instance:
        from mgdsl.compile.instance import instantiate  # a typeset export needs no compiler

        return instantiate(self.checked, self.assigned)

    def _assigned_entries(self, name: str) -> dict[Key, object]:
        """Returns what was assigned to a parameter before, with a full key for each entry."""
        before, width = self.assigned[name], len(self.checked.params[name].dims)
        if isinstance(before, Mapping) and all(len(key) == width for key in before):
            return dict(before)
        table = self.instance.data()[name]
        return dict(zip(table.keys, table.values, strict=True))


def _stamps(paths: Iterable[Path]) -> Stamps:
    stamps: Stamps = dict.fromkeys(paths, (0, 0))
    for path in stamps:
        with suppress(OSError, ValueError):
            found = path.stat()
            is_stream = stat.S_ISFIFO(found.st_mode) or stat.S_ISCHR(found.st_mode)
            stamps[path] = None if is_stream else (found.st_size, found.st_mtime_ns)
    return stamps
