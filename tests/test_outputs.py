"""Nothing is lost: not a source to a report, and not a finding to a kill or a closed pipe."""

import json
import os
import signal
import stat
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from refute.cli import main

REFUTE = (sys.executable, "-m", "refute")
QUICK = ("--cases", "30", "--engine", "random", "-j", "1")
ENDLESS = ("--seconds", "120", "--engine", "random")
needs_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


@pytest.fixture(autouse=True)
def refute(capsys, tmp_path, monkeypatch, trees_text):
    monkeypatch.chdir(tmp_path)
    Path("trees.rules").write_text(trees_text)

    def run(*words):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def shell(words):
    command = ["bash", "-c", f'exec "$0" -m refute {words}', sys.executable]
    return subprocess.run(command, capture_output=True, text=True, timeout=100)


def cases():
    return sorted(path.name.partition("-")[0] for path in Path().rglob("*.case"))


@pytest.mark.parametrize("option", ["--junit", "--html"])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("name", ["a.rules", "a.RULES", "a.Ott", "a.case", "a.py", "1.json", "a"])
def test_a_report_overwrites_no_source(refute, option, link, name):
    Path(name).write_text("mine")
    if link:
        link(name, "report.xml")
    status, out, err = refute("check", "trees.rules", option, "report.xml" if link else name)
    assert (status, out, Path(name).read_text()) == (2, "", "mine")
    assert f"{option}: will not overwrite" in err


@pytest.mark.parametrize(
    "words",
    [
        "check trees.xml --junit trees.xml",
        "check trees.xml:trees --html ./trees.xml",
        "mutate trees.xml --html trees.xml",
        "impact trees.rules trees.xml --html trees.xml",
        "merge trees.xml --junit trees.xml",
        "check trees.rules --junit new.rules",
        "check trees.rules --junit both.xml --html both.xml",
    ],
)
def test_a_report_takes_no_name_that_means_something_else(refute, trees_text, words):
    Path("trees.xml").write_text(trees_text)
    status, _, err = refute(*words.split())
    assert (status, "will not overwrite" in err) == (2, True)
    assert Path("trees.xml").read_text() == trees_text


def test_a_loop_of_links_is_bad_input(refute):
    os.symlink("loop.xml", "loop.xml")
    assert refute("check", "trees.rules", "--junit", "loop.xml")[:2] == (2, "")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_rewritten_report_keeps_its_mode_and_its_link(refute, mode):
    os.symlink("out/report", "link")
    assert refute("check", "trees.rules", *QUICK, "--html", "link")[0] == 0
    os.chmod("out/report", mode)
    assert refute("check", "trees.rules", *QUICK, "--junit", "link")[0] == 0
    assert stat.S_IMODE(os.stat("out/report").st_mode) == mode
    assert (os.path.islink("link"), Path("link").read_text()[:5]) == (True, "<?xml")


@pytest.mark.parametrize(
    "words",
    [
        "/dev/stdout >> log",
        "/dev/stderr 2>> log",
        "/dev/fd/7 7>> log",
        "log >> log",
        *(["/proc/self/fd/7 7>> log"] if sys.platform == "linux" else []),
    ],
)
def test_a_report_to_a_stream_is_added_to_it(words):
    Path("log").write_text("earlier\n")
    assert shell(f"check trees.rules {' '.join(QUICK)} --junit {words}").returncode == 0
    text = Path("log").read_text()
    assert (text.startswith("earlier\n"), "</testsuites>" in text) == (True, True)


@pytest.mark.parametrize("words", ["/dev/fd/9", "/dev/stdin < log", "/dev/fd/7 7>> trees.rules"])
def test_a_stream_that_will_not_do_is_refused(words):
    Path("log").write_text("earlier\n")
    done = shell(f"check trees.rules --junit {words}")
    assert (done.returncode, done.stdout, Path("log").read_text()) == (2, "", "earlier\n")


@contextmanager
def until_saved(*words):
    command = [*REFUTE, *words, *ENDLESS, "-j", "2", "--save"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            deadline = time.monotonic() + 30
            while not cases():
                assert time.monotonic() < deadline
                time.sleep(0.02)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_a_finding_is_saved_while_an_earlier_theorem_still_runs():
    with until_saved("check", "trees.rules") as process:
        assert process.poll() is None
    assert cases() == ["symmetric"]


def test_impact_saves_a_finding_before_it_has_searched_the_old_version(trees_text):
    Path("old.rules").write_text(trees_text.replace("node(u2, u1)", "node(u1, u2)"))
    with until_saved("impact", "old.rules", "trees.rules") as process:
        assert process.poll() is None
    assert cases() == ["symmetric"]


def test_a_hang_up_is_an_interrupt():
    with until_saved("check", "trees.rules", "--junit", "junit.xml") as process:
        os.killpg(process.pid, signal.SIGHUP)
        assert process.wait(30) == 130
    assert "involution" in Path("junit.xml").read_text()


def test_a_run_does_not_replay_what_it_has_just_saved(refute, trees_text):
    Path("trees.rules").write_text(trees_text + "\ncalculus child extends trees\n")
    words = ("check", "trees.rules", *QUICK, "--save", "--json")
    first, second = (json.loads(refute(*words)[1]) for _ in range(2))
    assert [result["replayed"] for result in first["results"]] == [0, 0, 0, 0]
    assert (len(first["saved"]), second["saved"]) == (2, [])


@needs_full
def test_a_report_that_fails_costs_no_other(refute):
    words = ("--save", "--html", "/dev/full", "--junit", "junit.xml", "--json")
    status, out, err = refute("check", "trees.rules", *QUICK, *words)
    assert (status, "/dev/full" in err, len(json.loads(out)["saved"])) == (2, True, 1)
    assert (cases(), Path("junit.xml").exists()) == (["symmetric"], True)


def test_a_finding_that_cannot_be_saved_is_still_reported(refute, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    status, out, err = refute("check", "trees.rules", *QUICK, "--save")
    assert (status, "refuted, as expected" in out, "No space" in err) == (2, True, True)


def into_a_closed_pipe(*words, stream="stdout"):
    reading, writing = os.pipe()
    os.close(reading)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writing}
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    try:
        return subprocess.run([*REFUTE, *words], env=buffered, timeout=100, **streams)
    finally:
        os.close(writing)


@pytest.mark.parametrize("form", ["-v", "--json"])
def test_a_closed_pipe_loses_no_finding_and_no_file(form):
    words = ("--theorem", "symmetric", "--save", "--junit", "junit.xml", form)
    done = into_a_closed_pipe("check", "trees.rules", *QUICK, *words)
    assert (done.returncode, done.stderr, cases()) == (141, b"", ["symmetric"])
    assert "symmetric" in Path("junit.xml").read_text()


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        "init",
        "latex trees.rules",
        "list --json",
        "check trees.rules --cases 30 -j 1",
        "impact trees.rules trees.rules --markdown",
        "mutate trees.rules --sample 1 --cases 10 -j 1",
    ],
)
def test_no_command_minds_a_closed_output(words):
    done = shell(f"{words} >&-")
    assert (done.returncode, done.stderr) == (0, "")
    done = into_a_closed_pipe(*words.split())
    assert (done.returncode, done.stderr) == (0 if words == "--help" else 141, b"")


def test_the_other_streams_may_be_closed_too():
    assert shell("query trees.rules --file - <&- 2>&-").returncode == 0
    assert shell("check missing.rules 2>&-").stdout == ""
    assert into_a_closed_pipe("check", "missing.rules", stream="stderr").returncode == 2


@needs_full
def test_a_full_output_is_one_message():
    done = shell("latex trees.rules > /dev/full")
    assert (done.returncode, done.stderr) == (2, "error: No space left on device\n")
