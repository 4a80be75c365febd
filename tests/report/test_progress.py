"""The clock is simulated, so nothing here waits."""

import io
import sys

import pytest

from hesjax.report import progress


@pytest.fixture
def shown(monkeypatch):
    """What standard error gets from work of 100 equal steps."""

    def work(seconds, where="log", enabled=True, encoding="utf-8"):
        now, stderr = [0.0], io.TextIOWrapper(io.BytesIO(), encoding, newline="")
        stderr.isatty = lambda: where == "terminal"
        monkeypatch.setattr(progress, "monotonic", lambda: now[0])
        monkeypatch.setattr(sys, "stderr", stderr)
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setenv("FORCE_COLOR", "1")  # as notebooks and some CI services do
        monkeypatch.setitem(sys.modules, "ipykernel", None)
        if where != "notebook":
            monkeypatch.delitem(sys.modules, "ipykernel")
        with progress.Progress("Searching", 100, enabled) as meter:
            for _ in range(100):
                now[0] += seconds / 100
                meter.advance(1)
        stderr.seek(0)
        return stderr.read()

    return work


@pytest.mark.parametrize("where", ["log", "terminal", "notebook"])
def test_short_work_and_progress_false_show_nothing(shown, where):
    assert shown(1, where) == shown(100, where, enabled=False) == ""


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_log_gets_a_plain_line_now_and_then(shown, encoding):
    log = shown(100, encoding=encoding)
    assert "\x1b" not in log and "\r" not in log
    assert [line.split()[-2] for line in log.splitlines()] == ["2%", "7%", "12%", "18%", "27%", "41%", "62%", "93%"]
    assert log.startswith("Searching") and log.split()[-1] == "0:00:07"


def test_a_terminal_gets_one_line_that_is_erased_at_the_end(shown):
    screen = shown(100, "terminal")
    assert "50%" in screen and screen.count("\n") == 1
    assert "\x1b[?25h" in screen and screen.endswith("\x1b[2K")  # show the cursor; erase the line


@pytest.mark.filterwarnings("error")
def test_a_notebook_gets_one_line_of_plain_text(shown):
    cell = shown(100, "notebook")
    assert "50%" in cell and "\x1b" not in cell and "\n" not in cell
    assert cell.split("\r")[-2].isspace()
