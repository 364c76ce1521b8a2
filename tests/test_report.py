import io
import json
import shlex
from dataclasses import replace

import pytest

from refute.check.results import (
    Counterexample,
    Coverage,
    QueryResult,
    Reason,
    Result,
    Samples,
    Settings,
    Step,
    Suspect,
    Trace,
    Tree,
    Verdict,
)
from refute.core.calculus import Status
from refute.core.errors import RefuteError
from refute.report import evidence, goals, terminal, verdicts
from refute.report.data import check_to_json, results_from_json
from refute.report.lines import Span, line, plain, table

ONE, TWO = Tree("|- 1 : Int", "T-Int"), Tree("|- 2 : Int", "T-Int")
SUM = Tree("|- 1 + 2 : Int", "T-Add", (ONE, TWO))
REFUTED = Result(
    "simple",
    "preservation",
    "Theorem 1",
    expected=True,
    verdict=Verdict.REFUTED,
    engine="random",
    cases=12,
    seconds=0.25,
    seed=7,
    counterexample=Counterexample(
        {"e": "1 + 2", "e'": "true"},
        (SUM,),
        (Step("1 + 2", redex="1 + 2", redex_at=0), Step("true", ("E-Add",))),
        (Reason("|- true : Int fails", (Reason("T-True gives Bool"),)),),
    ),
    coverage=(Coverage("random", 12, unknown=1), Coverage("smt", note="it has binders")),
    suspects=(Suspect({"A": "Int"}, "no witness up to height 3"),),
    file="simple.rules",
    line=40,
)
PASSED = Result(
    "simple",
    "progress",
    None,
    expected=True,
    verdict=Verdict.PASSED,
    cases=2000,
    coverage=(
        Coverage("random", 2000),
        Coverage("enumerate", note="n/a"),
        Coverage("smt", height=4),
    ),
)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def colour(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm")


def test_an_account_has_every_part_of_the_counterexample():
    assert plain(verdicts.account(REFUTED, "refute check simple")) == (
        """\
simple: preservation (Theorem 1): REFUTED
  simple.rules:40

  Counterexample
    e  = 1 + 2
    e' = true

  The hypotheses hold
    ---------- T-Int   ---------- T-Int
    |- 1 : Int         |- 2 : Int
    ----------------------------- T-Add
    |- 1 + 2 : Int

  Reduction
        1 + 2
    --> true   [E-Add]

  The conclusion fails
    |- true : Int fails
      T-True gives Bool

  Suspect (no witness up to height 3)
    A = Int

  Searched
    random  12 cases, 1 unknown
    smt     it has binders

  To reproduce
    refute check simple
"""
    )


def test_a_derivation_too_wide_to_draw_is_an_outline():
    wide = Tree("goal", "Many", (SUM,) * 3)
    assert plain(evidence.derivations([wide])).splitlines()[:3] == [
        "goal   [Many]",
        "  |- 1 + 2 : Int   [T-Add]",
        "    |- 1 : Int   [T-Int]",
    ]


def test_a_pass_says_what_it_covered():
    shown = plain(verdicts.table_row(PASSED, (8, 6, 6, 0), with_values=True))
    assert shown == "  progress  passed    0.0s  random: 2,000 cases; smt: all up to height 4\n"


def test_totals_tell_surprises_from_expectations():
    results = [REFUTED, PASSED, replace(REFUTED, expected=False), replace(PASSED, expected=False)]
    assert plain([verdicts.totals(results, 2, seed=7, seconds=1)]) == (
        "1 passed; 1 refuted, as expected; 1 REFUTED; 1 NOT REFUTED; "
        "2 not checked (interrupted)  (seed 7, 1.0s)\n"
    )


def test_the_command_that_reproduces_survives_the_shell():
    settings = Settings(seed=3, cases=50, engines=("smt",))
    command = verdicts.reproduce_command("my $rules; a.rules:c", "it's", settings)
    expected = ["refute", "check", "my $rules; a.rules:c", "--theorem", "it's", "--seed", "3"]
    assert shlex.split(command) == [*expected, "--cases", "50", "--engine", "smt"]


def test_json_has_the_fixed_fields_and_reads_back():
    example = replace(REFUTED, counterexample=Counterexample({}))
    data = json.loads(json.dumps(check_to_json([REFUTED, PASSED, example])))
    fixed = {
        "calculus": "simple",
        "theorem": "preservation",
        "cite": "Theorem 1",
        "verdict": "refuted",
        "as_expected": False,
        "engine": "random",
        "cases": 12,
        "height": None,
        "seconds": 0.25,
        "counterexample": {"e": "1 + 2", "e'": "true"},
    }
    assert data["format"] == 1
    assert {key: data["results"][0][key] for key in fixed} == fixed
    assert results_from_json(data) == [REFUTED, PASSED, example]


@pytest.mark.parametrize("data", [[], {"format": 2}, {"format": 1, "results": [{}]}])
def test_other_json_is_bad_input(data):
    with pytest.raises(RefuteError):
        results_from_json(data)


def test_control_characters_are_spelled_out():
    assert plain([line("λ\x1b[2J\n\u202e\x9b")]) == "λ\\x1b[2J\\n\\u202e\\x9b\n"


def test_columns_line_up_with_wide_characters():
    assert plain(table([[line("型"), line("a")], [line("abc"), line("b")]])) == "型   a\nabc  b\n"


@pytest.mark.usefixtures("colour")
def test_a_terminal_gets_colour_but_never_markup():
    stream = Terminal()
    terminal.write([line(Span("yes", "good"), " e[x := v] [bold]:smile:[/red]")], stream)
    assert stream.getvalue() == "\x1b[32myes\x1b[0m e[x := v] [bold]:smile:[/red]\n"


@pytest.mark.usefixtures("colour")
def test_no_color_and_pipes_get_plain_text(monkeypatch):
    piped, colourless = io.StringIO(), Terminal()
    terminal.write([line(Span("yes", "good"))], piped)
    monkeypatch.setenv("NO_COLOR", "1")
    terminal.write([line(Span("yes", "good"))], colourless)
    assert piped.getvalue() == colourless.getvalue() == "yes\n"


@pytest.mark.usefixtures("colour")
@pytest.mark.parametrize(("kind", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_progress_is_for_terminals(monkeypatch, kind, shown):
    stream = kind()
    monkeypatch.setattr("sys.stderr", stream)
    display = terminal.ProgressDisplay()
    display.show([line("1 of 2 theorems")])
    display.clear()
    assert ("1 of 2 theorems" in stream.getvalue()) == shown


def test_a_query_admits_that_its_answers_may_be_partial():
    result = QueryResult("?A <: Top", Status.YES, ({"A": "Int"},), complete=False)
    assert plain(goals.query_report(result)) == "yes\n  A = Int\n  There may be more answers.\n"


def test_a_trace_says_how_it_ends():
    trace = Trace((Step("1 + 2"), Step("3", ("E-Add",))), "value")
    assert plain([*evidence.trace(trace.steps), *goals.trace_ending(trace)]) == (
        "    1 + 2\n--> 3   [E-Add]\n\na value, after 1 step\n"
    )


def test_samples_point_out_unused_rules():
    rules = {"typing": {"T-Int": 2, "T-App": 0}}
    samples = Samples("goal", ({"e": "1"}, {"e": "1 + 2"}), (1, 3), rules, stepping=1)
    assert plain(goals.samples_report(samples)).splitlines()[3:] == [
        "2 instances of size 1 to 3, median 2; 1 (50%) take a step",
        "",
        "typing: 1 of 2 rules used",
        "  T-Int  2  100%",
        "  T-App  0    0%  unused",
    ]
