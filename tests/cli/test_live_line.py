"""On a pseudo-terminal, a long command shows a live line that leaves no trace on the screen."""

import json
import os
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from tests.cli.test_run import ENDLESS
from tests.support.running import both_solvers, command

termios = pytest.importorskip("termios")

LIVE = re.compile(r"\r[|/\\-] ([^\r\n]*?) \((\d+) s\)")
# A command that works for as long as its standard input is open, and runs each line of it.
SCRIPTED = """
import logging, sys, mgdsl.ir
from mgdsl.cli import start
log = logging.getLogger("mgdsl.test")
def load(*given):
    for line in sys.stdin:
        exec(line)
mgdsl.ir.load = load
start()
"""


class OnTerminal:
    """A command whose standard error is a pseudo-terminal."""

    def __init__(self, words, columns=100, **streams):
        self._reader, writer = os.openpty()
        termios.tcsetwinsize(writer, (24, columns))
        streams = {"stdin": subprocess.PIPE, "stdout": writer} | streams
        self.process = subprocess.Popen(words, stderr=writer, **streams)
        os.close(writer)
        self._received = b""

    @property
    def text(self):
        return self._received.decode(errors="replace")

    def _read(self):
        assert select.select([self._reader], [], [], 60)[0], self.text
        with suppress(OSError):  # Linux raises it once the command has closed the terminal
            self._received += (more := os.read(self._reader, 4096))
            return more
        return b""

    def until(self, condition):
        deadline = time.monotonic() + 120
        while not condition(self.text):
            assert self._read() and time.monotonic() < deadline, self.text

    def type(self, line):
        self.process.stdin.write(f"{line}\n".encode())
        self.process.stdin.flush()

    def finish(self):
        """Returns the exit code, and the lines that are left on the screen."""
        while self._read():
            pass
        screen = []
        for line in re.sub(r"\x1b\[[0-9;]*m", "", self.text).split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            screen.append(shown.rstrip())
        return self.process.wait(), screen

    def close(self):
        with self.process:
            self.process.kill()
        os.close(self._reader)


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    (tmp_path / "endless.mgp").write_text(ENDLESS)
    commands = []
    yield lambda *given, **named: commands.append(OnTerminal(*given, **named)) or commands[-1]
    for each in commands:
        each.close()


def scripted(*words):
    return [sys.executable, "-c", SCRIPTED, *words]


def seconds_shown(text):
    return [int(seconds) for _, seconds in LIVE.findall(text)]


@both_solvers
def test_it_ticks_during_a_solve_and_ctrl_c_leaves_only_the_result(start, solver):
    terminal = start(command("run", "endless.mgp", "--solver", solver, "--time-limit", 100, "-v"))
    terminal.until(lambda text: len(set(seconds_shown(text.partition("first stage")[2]))) >= 4)
    terminal.process.send_signal(signal.SIGINT)
    code, screen = terminal.finish()
    assert code == 4 and any(line.startswith("Interrupted") for line in screen)
    assert [line for line in screen if re.match(r"[|/\\-] .* \(\d+ s\)", line)] == []
    assert min(seconds_shown(terminal.text)) >= 1


def test_other_output_is_never_garbled(start):
    terminal = start(scripted("run", "m.mgp"))
    terminal.type("log.debug('round %d: a long description', 3); log.info('a step')")
    terminal.until(lambda text: "round 3: a long description (" in text)
    terminal.type("print('short')")
    terminal.type("import time; print('half', end=''); time.sleep(0.3); print(' and half')")
    terminal.type("log.debug('next')")
    terminal.until(lambda text: "next (" in text)
    terminal.type("raise KeyboardInterrupt")
    assert terminal.finish() == (4, ["short", "half and half", "Interrupted.", ""])


def test_an_error_erases_it_and_the_json_is_clean(start):
    terminal = start(scripted("verify", "m.mgp", "--plan", "p", "--json"), stdout=subprocess.PIPE)
    terminal.until(LIVE.search)
    terminal.type("from mgdsl.diagnostics import error; raise error('no')")
    assert terminal.finish() == (1, ["error: no", "", ""])
    assert json.loads(terminal.process.stdout.read())["status"] == "error"


def test_it_fits_a_narrow_terminal(start):
    terminal = start(scripted("run", "m.mgp"), columns=30)
    terminal.type(r"log.debug('ab\n\u65e5' * 50)")
    terminal.until(lambda text: "ab??ab" in text)
    terminal.type("raise KeyboardInterrupt")
    assert terminal.finish() == (4, ["Interrupted.", ""])
    assert max(map(len, re.split(r"[\r\n]", terminal.text))) < 30


def test_a_pipe_gets_none():
    lines = "import time; log.debug('busy'); time.sleep(1.4); raise KeyboardInterrupt\n"
    done = subprocess.run(scripted("run", "m.mgp"), input=lines.encode(), capture_output=True)
    assert (done.returncode, done.stderr) == (4, b"Interrupted.\n")
