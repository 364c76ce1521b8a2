"""Past a limit comes a refusal, and damaged input raises nothing but RefuteError."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import refute
from refute.cli import main
from refute.core.errors import RefuteError
from refute.elaborate import read_goal
from refute.notation.grammar.expansions import FORMULA, expansions
from refute.notation.parsing.chart import Chart
from refute.project import Library

EXAMPLES = Path(__file__).parent.parent / "examples"
STLC_FILE = str(EXAMPLES / "stlc.rules")
STLC = Path(STLC_FILE).read_text("utf-8").partition("// A rule with")[0]

TERMS = {
    "longer than 100,000 characters": "x" * 100_001,
    "longer than 2,000 tokens": "`" + "(" * 3000 + "1" + ")" * 3000 + "`",
    "more than 20,000 tokens": "1 + " * 11_000 + "1",
    "nested more than 500 deep": "(" * 501 + "1" + ")" * 501,
    "more than 50,000 parts": "x" + "[x := x x]" * 60,
    "more than 1200 digits": "1" * 1201,
}


@pytest.fixture(scope="module")
def stlc():
    return refute.load(STLC_FILE)


@pytest.mark.parametrize("message", TERMS)
def test_every_way_in_refuses_a_term_past_a_limit(stlc, message, tmp_path, capsys):
    term = TERMS[message]
    goal, file = f"{term} is value", tmp_path / "large.rules"
    file.write_text(f"{STLC}example large\n  {goal}\n", "utf-8")
    for command in (
        ["run", STLC_FILE, term],
        ["query", STLC_FILE, goal],
        ["sample", STLC_FILE, goal],
        ["check", str(file)],
    ):
        assert main(command) == 2
        assert message in capsys.readouterr().err
    for call, text in [(stlc.term, term), (stlc.ask, goal), (stlc.strategy, goal)]:
        with pytest.raises(RefuteError, match=message):
            call(text)


@pytest.mark.parametrize(
    ("message", "text"),
    [
        ("nested more than 50 deep", "example e\n  " + "not " * 51 + "1 is value"),
        ("more than 200 premises", "theorem t\n" + "  e is value\n" * 201 + "  ===\n  e = e"),
        ("after 50 lines", "judgment step\n  --- Long\n" + "  1 +\n" * 60 + "  1 --> 1"),
        ("larger than 8,000,000 bytes", " " * 8_000_000),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_past_a_limit(tmp_path, message, text):
    (file := tmp_path / "large.rules").write_text(STLC + text, "utf-8")
    with pytest.raises(RefuteError, match=message):
        refute.load(file)


def test_a_computed_integer_past_the_limit(stlc):
    with pytest.raises(RefuteError, match="an integer of more than"):
        stlc.term("`" + " * ".join(["9" * 1200] * 10) + "`")


def test_a_built_term_works_up_to_the_limit_and_is_then_refused(stlc):
    def chain():
        term = one = stlc.term("1")
        for _ in range(2999):
            term = stlc.build("e1 + e2", term, one)
        return term

    deepest = chain()
    assert {deepest} == {chain()}
    assert str(deepest) == " + ".join(["1"] * 3000)
    assert stlc.ask("empty |- ?e : Int", e=deepest).status is not refute.Status.NO
    with pytest.raises(RefuteError, match="nested more than 3,000 deep"):
        stlc.build("e1 + e2", deepest, "1")


def test_a_long_chain_to_the_right_is_read_in_linear_work(monkeypatch):
    calculus = Library().one(STLC_FILE)
    rules = expansions(calculus.syntax, list(calculus.judgments.values()), lenient=False)
    chart, phrases = Chart(dict.fromkeys((r.origin, r.symbols) for r in rules)), []
    advance = chart._advance

    def counting(*arguments):
        waiting, complete = advance(*arguments)
        phrases[-1] += len(complete)
        return waiting, complete

    monkeypatch.setattr(chart, "_advance", counting)
    for length in (90, 900):
        phrases.append(0)
        texts = ["Int", "=", *["Int", "->"] * length, "Int"]
        assert isinstance(chart.parse([frozenset([f"'{t}"]) for t in texts], FORMULA), list)
    assert phrases[1] <= 11 * phrases[0]


NOISE = st.one_of(
    st.binary(max_size=3),
    st.text(max_size=3).map(str.encode),
    st.sampled_from(
        [" ", "\n", "\r", "\0", *"|()[]`\"%?',.–’е\u0301", "::=", "...", "---", "{{", "}}", "(+"]
    ).map(str.encode),
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 20), NOISE), min_size=1, max_size=3)
FUZZING = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def damaged(data, edits):
    for share, removed, inserted in edits:
        position = int(share * len(data))
        data = data[:position] + inserted + data[position + removed :]
    return data


@pytest.mark.parametrize(
    "name", ["stlc.rules", "records.rules", "../tests/ott/tuples.ott", "../tests/ott/idioms.ott"]
)
@FUZZING
@given(edits=EDITS)
def test_damaged_bytes_load_or_are_refused(tmp_path_factory, name, edits):
    file = tmp_path_factory.mktemp("damaged") / Path(name).name
    file.write_bytes(damaged((EXAMPLES / name).read_bytes(), edits))
    with suppress(RefuteError):
        assert refute.load(file).name


@FUZZING
@given(edits=EDITS)
def test_a_damaged_goal_reads_or_is_refused(edits):
    goal = rb"exists A. empty, y:Int |- (\x:Int. x + `1 * 2`)[y := 3] : A  and  not ?e --> 1"
    with suppress(RefuteError):
        text = damaged(goal, edits).decode("utf-8", "surrogateescape")
        assert read_goal(Library().one(STLC_FILE), text)


def test_a_trace_stops_naming_rules_where_the_redex_lies_deep(capsys):
    assert main(["run", STLC_FILE, " + ".join(["1"] * 60), "--json"]) == 0
    steps = json.loads(capsys.readouterr().out)["steps"]
    assert len(steps) == 60
    assert steps[-1]["term"] == "60"
    assert not steps[2]["rules"]
    assert steps[-2]["rules"] == ["E-Add1", "E-Add"]
