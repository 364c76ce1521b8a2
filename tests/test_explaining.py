"""Counterexamples that explain themselves, and reports that fit a screen."""

import json
from pathlib import Path

import pytest
from support import ROOT

from refute.cli import main
from refute.report.lines import Span, fitted, line, plain

STLC = (ROOT / "examples" / "stlc.rules").read_text("utf-8")
SLIP = r"""
calculus slip extends simple
drop theorems
judgment steps  e -->* e'  %closure step
judgment step
  ------------------- E-Add
  i + j --> \x:Int. i
theorem late
  e = (\y:Int. (\y:Int. y) y + 3) ((\y:Int. y + 1) 2)    empty |- e : A    e -->* e'
  ==================================================================================
  e' is value  or  exists e2. e' --> e2
theorem sevens
  `i % 7 != 3`  or  e = 1 + 1
"""


@pytest.fixture
def explanation(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("a.rules").write_text(STLC + SLIP)

    def of(calculus, theorem):
        main(["check", f"a.rules:{calculus}", "--theorem", theorem, "--json", "-j", "1"])
        return json.loads(capsys.readouterr().out)["results"][0]["explanation"]

    return of


def test_only_what_could_be_anything_becomes_an_unknown(explanation):
    found = explanation("simple_no_argument_step", "progress")
    assert found["general"] == {"e": r"(\x:Int. ?e1) (?e2 + ?e3)"}
    assert "i" not in explanation("slip", "sevens")["general"]


def test_the_step_that_loses_the_type_is_marked_and_not_the_last(explanation):
    trace = explanation("slip", "late")["trace"]
    [lost] = [step for step in trace if step["lost"]]
    assert (trace.index(lost), len(trace), lost["rules"][-1]) == (2, 5, "E-Add")
    assert lost["lost"].startswith("exists A. empty |- ")


def test_no_step_is_blamed_for_what_never_held(explanation):
    assert not any(step["lost"] for step in explanation("simple_any_order", "determinism")["trace"])


def test_brief_has_a_line_for_each_calculus_and_each_surprise(explanation, capsys):
    assert main(["check", "a.rules", "--brief", "--cases", "30", "-j", "1"]) == 1
    rows, surprises, totals = capsys.readouterr().out.split("\n\n")
    assert len(rows.splitlines()) == 4
    assert "REFUTED: refute check a.rules:slip --theorem late" in surprises
    assert "2 REFUTED" in totals


def test_a_long_term_is_cut_unless_it_is_wanted_whole(explanation, capsys):
    term = "\\x:Int. " + " + ".join(map(str, range(400)))
    assert main(["run", "a.rules", term]) == 0
    shown = capsys.readouterr().out
    assert max(map(len, shown.splitlines())) <= 160
    assert "--whole shows them" in shown
    assert "398 + 399" in shown
    assert main(["run", "a.rules", term, "--whole"]) == 0
    assert term in capsys.readouterr().out


@pytest.mark.parametrize("word", ["x", "世界", "y" * 50])
def test_wrapping_loses_no_text_and_no_style(word):
    whole = line("  e = ", Span(f"{word} " * 20, "redex"), word * 30)
    lines = fitted([whole], 40)
    assert (
        plain(lines).replace(" ", "").replace("\n", "") == plain([whole]).replace(" ", "").strip()
    )
    marked = "".join(span.text for each in lines for span in each if span.style == "redex")
    assert marked.replace(" ", "") == word * 20
