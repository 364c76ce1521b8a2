"""What `refute impact` and `refute check --watch` say of a change."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from refute.check.impact.changes import changes_between, is_affected
from refute.cli import main
from refute.project import Library

STLC = (ROOT / "examples/stlc.rules").read_text("utf-8").partition("\ncalculus simple_any")[0]
CLOSURE = "\njudgment steps  e -->* e'  %closure step\n"
QUICK = ("--cases", "100", "--engine", "random", "--engine", "enumerate", "-j", "1")


def edited(old, new, text=STLC):
    assert text.count(old) == 1
    return text.replace(old, new)


def changes(new, old=STLC):
    found = changes_between(*(Library().load_text(text)[0] for text in (old, new)))
    return [(change.subject, change.name, change.kind) for change in found]


@pytest.fixture
def refute(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(words), *capsys.readouterr())


@pytest.fixture
def impact(refute):
    def run(old, new, form="--json"):
        Path("old.rules").write_text(old)
        Path("new.rules").write_text(new)
        status, out, _ = refute("impact", "old.rules", "new.rules", *QUICK, *filter(None, [form]))
        return status, json.loads(out) if form == "--json" else out

    return run


def test_layout_renaming_and_the_order_of_premises_are_no_change():
    start, end = STLC.index("  G |- e1 : A -> B"), STLC.index("G |- e1 e2 : B") + 14
    rule = "  G |- e4 : (B')\n  G |- e3 : B' -> A  // so\n  --- Application\n  G |- e3 e4 : A"
    assert changes(STLC[:start] + rule + STLC[end:]) == []


def test_each_kind_of_change_is_named():
    assert changes(edited("G |- e2 : A\n", "G |- e2 : B\n")) == [("rule", "T-App", "changed")]
    assert changes(STLC + "\ndrop E-Add, progress\n") == [
        ("rule", "E-Add", "removed"),
        ("theorem", "progress", "removed"),
    ]
    assert ("production", "Bool", "added") in changes(edited("::= Int", "::= Bool | Int"))


def test_moving_a_clause_of_a_function_is_a_change():
    clauses = ["  size(Int) = 0\n", "  size(A) = 1\n"]
    old, new = (STLC + "\nfunction size  size(A) = i\n" + "".join(clauses[::n]) for n in (1, -1))
    assert {kind for _, _, kind in changes(new, old)} == {"changed"}


def test_a_theorem_is_affected_only_through_what_it_rests_on():
    old, new = (Library().load_text(text)[0] for text in (STLC, STLC + "\ndrop T-Int\n"))
    found = changes_between(old, new)
    affected = {name for name, t in new.theorems.items() if is_affected(new, t, found)}
    assert "preservation" in affected
    assert "determinism" not in affected


def test_a_broken_theorem_and_a_newly_accepted_program(impact, refute):
    status, data = impact(STLC, edited("G |- e2 : A\n", "G |- e2 : B'\n"))
    assert status == 1
    assert "preservation" in [result["theorem"] for result in data["broken"]]
    assert all(result["counterexample"] for result in data["broken"])
    assert (data["repaired"], data["unaffected"] > 0) == ([], True)
    (difference,) = data["differences"]
    assert (difference["kind"], difference["old"]) == ("accepted", "no")
    said = [refute("query", f, difference["goal"], "--json")[1] for f in ("old.rules", "new.rules")]
    assert [json.loads(each)["status"] for each in said] == ["no", "yes"]


def test_the_way_back_is_a_repair(impact):
    status, data = impact(STLC + "\ndrop E-App2\n", STLC)
    assert (status, data["broken"]) == (0, [])
    assert [result["theorem"] for result in data["repaired"]] == ["progress"]
    assert data["repaired"][0]["before"]["counterexample"]


def test_a_theorem_that_was_false_already_is_not_newly_broken(impact):
    old = STLC + "\ndrop E-App2\n"
    status, data = impact(old, old + "\ndrop E-Add2\n")
    assert (status, data["broken"], data["repaired"]) == (1, [], [])


def test_a_different_result_is_shown_though_no_theorem_breaks(impact):
    status, data = impact(STLC + CLOSURE, edited("`i + j`", "`i - j`") + CLOSURE)
    assert (status, data["broken"]) == (0, [])
    run = next(each for each in data["differences"] if each["judgment"] == "steps")
    assert (run["goal"], run["old"], run["new"]) == ("0 + 1 -->* ?v", "v = 1", "v = -1")


def test_a_new_production_shows_as_a_newly_accepted_program(impact):
    new = (
        edited("| e1 e2", "| zero\n | e1 e2") + "\njudgment typing\n  --- T-0\n  G |- zero : Int\n"
    )
    _, data = impact(STLC, new)
    assert [result["theorem"] for result in data["broken"]] == ["progress"]
    assert data["differences"][0]["goal"] == "empty |- zero : ?A"


def test_markdown_keeps_text_from_the_rules_inside_code(impact):
    hostile = edited("theorem progress", 'theorem progress %cite "``` <b>@me</b>"')
    _, out = impact(hostile, hostile + "\ndrop E-App2\n", "--markdown")
    assert "### Broken: `progress` (```` ``` <b>@me</b> ````)" in out
    assert "````text\nsimple: progress (``` <b>@me</b>)" in out


def git(*words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run(["git", *identity, *words], check=True, capture_output=True)


def test_against_a_revision(refute):
    Path("spec").mkdir()
    Path("spec/é a.rules").write_text(STLC)
    assert refute("impact", "--against", "HEAD")[0] == 2
    for words in (["init"], ["add", "."], ["commit", "-m", "rules"]):
        git(*words)
    assert refute("impact", "--against", "HEAD")[:2] == (
        0,
        "No rule, production or theorem has changed.\n",
    )
    status, _, error = refute("impact", "--against=--output=x")
    assert (status, "git knows no revision" in error, Path("x").exists()) == (2, True, False)
    Path("spec/é a.rules").unlink()
    Path("spec/moved.rules").write_text(STLC + "\ndrop E-App2\n")
    status, out, _ = refute("impact", "--against", "HEAD", *QUICK)
    assert (status, "simple: progress: REFUTED" in out) == (1, True)
    assert "rule E-App2 of step: removed" in out


def test_watch_rechecks_what_a_save_affects_and_outlives_a_mistake(tmp_path):
    file = tmp_path / "rules.rules"
    file.write_text(STLC)
    command = [sys.executable, "-m", "refute", "check", str(file), "--watch", *QUICK]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:

        def after_saving(text):
            if text:
                file.write_text(text)
            lines = []
            while (line := process.stdout.readline()) and not line.startswith("Watching"):
                lines.append(line)
            return "".join(lines)

        try:
            assert "determinism" in after_saving(None)
            assert "Rechecking 0 of" in after_saving(STLC + "\n// a note\n")
            assert "rules.rules:" in after_saving(STLC + "\njudgement\n")
            shown = after_saving(edited("G |- e2 : A\n", "G |- e2 : B'\n"))
            assert "preservation: REFUTED" in shown
            assert "determinism" not in shown
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait() == 130
