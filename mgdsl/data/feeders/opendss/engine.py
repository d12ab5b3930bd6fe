"""Passes a script's statements to the engine, keeping only those that describe a circuit.

Each command is written anew from its words, with every name in full, so the engine runs exactly
what was vetted here.
"""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import opendssdirect

from mgdsl.data.feeders.model import Feeder
from mgdsl.data.feeders.opendss.script import QUOTES, Script, Statement, Word, complete, split
from mgdsl.diagnostics import ModelError, Span, error
from mgdsl.words import some

_EDITS = {"new", "edit", "batchedit"}
_CONTINUATIONS = {"more", "m", "~"}
_PLAIN = {"open", "close", "enable", "disable", "select", "remove", "reconductor", "allocateloads"}
_RESHAPING = {"reduce", "makeposseq", "rephase", "distribute", "estimate"}
_OPTIONS = {
    "defaultbasefrequency", "basefrequency", "earthmodel", "longlinecorrection", "cktmodel",
    "allocationfactors", "cfactors", "numallociterations", "maxiterations", "maxcontroliter",
    "allowduplicates",
}  # fmt: skip
# An error in any other class, such as a meter or a load shape, leaves the network as it is.
_ESSENTIAL = {
    "circuit", "vsource", "line", "linecode", "linegeometry", "linespacing", "wiredata", "cndata",
    "tsdata", "transformer", "autotrans", "xfmrcode", "reactor", "load", "swtcontrol",
}  # fmt: skip
_SWITCHGEAR = {"swtcontrol", "relay", "recloser", "fuse"}  # elsewhere `action` writes a file
_SIDE_EFFECT = re.compile(r"(user|shaft|dyna)(model|data)|dll|trace|memorymapping")
_ARRAY_FILES = ("file", "dblfile", "sngfile")
_OTHER_CLASSES = {"windgen", "generic5", "fmonitor"}  # of other versions of OpenDSS
_REDEFINED = 266  # the engine's number for a second `new` of one object


class Engine:
    """The OpenDSS engine, behind a filter that lets only harmless statements through."""

    def __init__(self, script: Script, feeder: Feeder) -> None:
        self.script, self.feeder = script, feeder
        self.dss = opendssdirect.dss
        self.spans: dict[str, Span] = {}  # where each object is made
        self.rated: set[str] = set()  # objects whose ampacity is stated, not OpenDSS's default
        self.voltage_bases: list[float] = []
        self.skipped: Counter[str] = Counter()
        self._rejected: list[str] = []
        self._active = ""
        basic, executive = self.dss.Basic, self.dss.Executive
        for allow in (basic.AllowDOScmd, basic.AllowEditor, basic.AllowForms, basic.AllowChangeDir):
            allow(False)
        self._commands = [executive.Command(n + 1).lower() for n in range(executive.NumCommands())]
        self._options = [executive.Option(n + 1).lower() for n in range(executive.NumOptions())]
        self._properties = self._property_names()

    def run(self, statement: Statement) -> None:
        """Runs a statement if it defines the circuit. An unknown command raises `ModelError`."""
        (name, value), *rest = statement.words
        verb = complete(value.lower(), self._commands)
        if name:  # Class.name.property=value, or property=value of the active object
            target, _, field = name.rpartition(".")
            self._edit("edit", target or self._active, [Word(field, value), *rest], statement.span)
        elif verb in _EDITS and rest:
            self._edit(verb, rest[0].value, rest[1:], statement.span)
        elif verb in _CONTINUATIONS:
            self._edit("more", self._active, rest, statement.span)
        elif verb in ("set", "solve"):
            self._set(rest, statement.span)
        elif verb in ("clear", "clearall"):
            self._send("clear", [], statement.span)
            self.rated.clear()
        elif verb in _PLAIN:
            self._plain(verb, rest, statement.span)
        elif verb in _RESHAPING:
            self.feeder.warn(f"`{verb}` at {statement.span} was not applied")
        elif verb is None and value:
            raise error(f"`{value[:40]}` is no OpenDSS command", statement.span)
        elif verb and verb != "calcvoltagebases":
            self.skipped[verb] += 1

    def report(self) -> None:
        """Notes in the feeder which statements were skipped, and which objects were rejected."""
        if self.skipped:
            self.feeder.note(
                f"not run, as they do not define the circuit: {some(self.skipped, 12)}"
            )
        if self._rejected:
            self.feeder.warn(f"skipped, as no part of the network: {some(self._rejected, 2)}")

    def _property_names(self) -> dict[str, list[str]]:
        """Returns each class's properties, found by making one object in a scratch circuit."""
        names = {}
        self.dss.Text.Command("new circuit.scratch")
        for kind in self.dss.Basic.Classes():
            with suppress(opendssdirect.DSSException):  # a control without its element
                self.dss.Text.Command(f"new {kind}.scratch")
            self.dss.Circuit.SetActiveClass(kind)
            self.dss.ActiveClass.First()
            names[kind.lower()] = [name.lower() for name in self.dss.Element.AllPropertyNames()]
        self.dss.Text.Command("clear")
        return names | {"circuit": names["vsource"]}

    def _edit(self, verb: str, target: str, words: list[Word], span: Span) -> None:
        kind, dot, name = target.lower().partition(".")
        if not dot:  # the class named last
            kind, name = self._active.partition(".")[0], kind
        if kind not in self._properties:
            if verb != "more" and not (dot and kind in _OTHER_CLASSES):
                raise error(f"`{target[:40]}` is no OpenDSS object", span)
            self._active = f"{kind}.{name}"
            return
        self._active = "vsource.source" if kind == "circuit" else f"{kind}.{name}"
        if verb == "new":
            self.spans[self._active] = span
        if kind == "monitor":
            return
        # `more` would reach whatever the engine holds active, so the object is always named.
        verb, subject = (
            "edit" if verb == "more" else verb,
            Word("", f"{kind}.{target[-len(name) :]}"),
        )
        try:
            self._send(verb, [subject, *self._vetted(kind, words, span)], span)
        except ModelError as failure:
            if kind in _ESSENTIAL:
                raise
            self._rejected.append(f"{self._active} ({failure})")
            if verb == "new":  # others may refer to it
                with suppress(ModelError):
                    self._send(verb, [subject], span)

    def _vetted(self, kind: str, words: list[Word], span: Span) -> list[Word]:
        """Returns the properties with their full names, without those that have side effects."""
        names = self._properties[kind]
        kept, position = [], -1
        for word in words:
            name = (
                complete(word.name, names) if word.name else next(iter(names[position + 1 :]), "")
            )
            if not name and (word.name or word.value):
                raise error(f"a {kind} has no property `{(word.name or word.value)[:40]}`", span)
            position = names.index(name) if name else position
            if not name or not word.value:
                continue
            if _SIDE_EFFECT.search(name) or (name == "action" and kind not in _SWITCHGEAR):
                if not word.value.lower().startswith("n"):  # "no", or a shape's "normalize"
                    self.skipped[f"{name}="] += 1
                continue
            if name in ("normamps", "ratings"):
                self.rated.add(self._active)
            kept.append(Word(name, self._with_local_file(name, word.value, span)))
        return kept

    def _with_local_file(self, name: str, value: str, span: Span) -> str:
        """Points a value to a copy of its data file, so that no file is read unnoticed."""
        if name.endswith("file"):
            return self._copy(value, span)
        inner = split(value) if "=" in value else []
        if not inner or not inner[0].name:
            return value
        source = complete(inner[0].name, _ARRAY_FILES)
        if source is None:
            raise error(f"`{value[:40]}` is no value for `{name}`", span)
        options = (f"{word.name}={word.value}" for word in inner[1:] if word.value.isalnum())
        return " ".join([f"{source}={self._copy(inner[0].value, span)}", *options])

    def _copy(self, name: str, span: Span) -> str:
        content = self.script.read(self.script.find(name), span)
        copy = Path(f"data{len(self.feeder.files)}.dat")
        copy.write_bytes(content)
        return copy.name

    def _set(self, words: list[Word], span: Span) -> None:
        for word in words:
            option = complete(word.name, self._options)
            if option in _OPTIONS:
                self._send("set", [Word(option, word.value)], span)
            elif option == "voltagebases":
                bases = self._with_local_file(option, word.value, span)
                self._send("set", [Word(option, bases)], span)
                self.voltage_bases = list(self.dss.Settings.VoltageBases())
            elif option in ("object", "element"):
                self._active = word.value.lower()
            elif option == "datapath":
                self.script.change_folder(word.value)
            elif option == "loadmult" and not re.fullmatch(r"1(\.0*)?", word.value):
                self.feeder.warn(f"loads are nominal: LoadMult={word.value} was not applied")

    def _plain(self, verb: str, words: list[Word], span: Span) -> None:
        if verb == "reconductor" and any(word.name.startswith("e") for word in words):
            raise error("`reconductor` with an EditString is not read", span, "use `edit` instead")
        if verb == "remove":
            words = words[:2]  # without its EditString, which is a command of its own
        if verb in ("remove", "reconductor", "allocateloads"):  # they need the meters' zones
            self._send("calcvoltagebases", [], span)
            self._send("solve", [], span)
        if words and words[0].value.lower().startswith("monitor."):
            return
        self._send(verb, words, span)
        if words and verb in ("select", "open", "close"):
            self._active = words[0].value.lower()

    def _send(self, verb: str, words: list[Word], span: Span) -> None:
        try:
            self.dss.Text.Command(" ".join([verb, *(_written(word, span) for word in words)]))
        except opendssdirect.DSSException as failure:
            if failure.args[0] != _REDEFINED:
                reason = " ".join(str(failure.args[-1]).split())
                raise error(f"OpenDSS: {reason[:300]}", span) from None
            self._send("edit", words, span)


def _written(word: Word, span: Span) -> str:
    if word.value.startswith("@"):
        raise error(f"the variable `{word.value[:40]}` is not defined", span)
    if not re.fullmatch(r"[\w%]*", word.name):
        raise error(f"`{word.name[:40]}` is no name", span)
    text = word.value
    if not re.fullmatch(r"[\w.+-]+", text):
        start = next((start for start, end in QUOTES.items() if end not in text), None)
        if start is None:
            raise error("this value mixes too many kinds of quotes", span)
        text = f"{start}{text}{QUOTES[start]}"
    return f"{word.name}={text}" if word.name else text
