"""Functions and judgments that are written in Python."""

import json
import re
from pathlib import Path
from textwrap import dedent

import pytest

import refute
from refute import RefuteError, Status, Verdict
from refute.cli import main

ROOT = Path(__file__).parent.parent

RULES = r"""calculus base

syntax
  names x, y of term
  integers i
  sort term e ::= x | i | \x. e  %bind x in e | e1 e2  %left 10
  sort answer a ::= yes | no

function swap  swap(e) = e'  %python "code/terms.py:swap"
judgment closed  closed e  %python "code/terms.py:closed"
judgment parts  e splits e1, e2  %out e1, e2  %python "code/terms.py:parts"

judgment applied  applied e

  ------------- Applied
  applied e1 e2
"""
CODE = r"""
import refute
from refute import Term

from .names import free


def swap(calculus, term):
    match term:
        case Term("e1 e2", (left, right)):
            return calculus.build("e1 e2", swap(calculus, right), swap(calculus, left))
        case Term(r"\x. e", (name, body)):
            return calculus.build(term.form, name, swap(calculus, body))
    return term


def closed(calculus, term):
    return not free(term)


def parts(calculus, term):
    if term.form == "e1 e2":
        yield term.children
"""
NAMES = r"""
def free(term):
    if term.form == "<name>":
        return {str(term)}
    found = [free(child) for child in term.children]
    return found[1] - found[0] if term.form == r"\x. e" else set().union(*found)
"""
OWN = 'function own  own(e) = e\'  %python "code/terms.py:own"\n'


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Write the calculus with more rules and more Python, and give its file."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "code").mkdir()
    (tmp_path / "code/names.py").write_text(NAMES)

    def write(rules="", code=""):
        (tmp_path / "base.rules").write_text(f"{RULES}\n{dedent(rules)}\n")
        (tmp_path / "code/terms.py").write_text(f"{CODE}\n\n{dedent(code)}\n")
        return "base.rules"

    return write


def texts(found):
    return [{name: str(term) for name, term in answer.items()} for answer in found.answers]


def test_the_manual_runs_and_catches_a_bug(tmp_path):
    page = (ROOT / "docs/python-api.md").read_text("utf-8")
    rules, code = re.search(r"```rules\n(.*?)```\s+```python\n(.*?)```", page, re.S).groups()
    (tmp_path / "folding.rules").write_text(rules)
    # The same length, within the same second: neither bytecode nor the cache may hide the edit.
    for text, verdict in ((code, "passed"), (code.replace(") + int(", ") * int("), "refuted")):
        (tmp_path / "folding.py").write_text(text)
        result = refute.load(tmp_path / "folding.rules").check("fold_is_evaluation", cases=100)
        assert result.verdict == verdict


def test_each_kind_answers_goals(project):
    base = refute.load(project())
    assert texts(base.ask(r"swap(\x. x y) = ?e")) == [{"e": r"\x. y x"}]
    assert base.ask(r"closed \x. x")
    assert base.ask(r"not closed \x. y")
    assert texts(base.ask("1 2 splits ?e1, ?e2")) == [{"e1": "1", "e2": "2"}]
    assert base.ask("1 splits ?e1, ?e2").status is Status.NO
    assert base.ask("1 2 splits 2, ?e2").status is Status.NO


def test_an_unknown_input_is_searched_for_and_never_taken_for_no(project):
    rules = 'judgment good  good a  %python "code/terms.py:good"'
    base = refute.load(project(rules, "def good(calculus, answer): return str(answer) == 'no'"))
    assert texts(base.ask("good ?a")) == [{"a": "no"}]
    assert base.ask("forall a. good a").status is Status.NO


def test_names_that_rules_open_stay_apart(project):
    rules = r"""
    judgment under  e under e'  %out e'

      swap(e) = e'
      ----------------------------- Under
      \x. \y. e under \x. \y. e'
    """
    code = "def swap(calculus, term): return ' '.join(map(str, reversed(term.children)))"
    base = refute.load(project(rules, code))
    (answer,) = base.ask(r"\x. \y. x y under ?e").answers
    assert answer["e"] == base.term(r"\x. \y. y x")


def test_a_true_theorem_passes_and_smt_stands_aside(project):
    rules = "theorem twice\n  closed e\n  ===\n  swap(swap(e)) = e"
    result = refute.load(project(rules)).check("twice", cases=100)
    coverage = {each.engine: each for each in result.coverage}
    assert result.verdict == Verdict.PASSED
    assert coverage["random"].cases >= 100
    assert coverage["enumerate"].cases > 0
    assert coverage["smt"].note == "does not apply: `closed` is written in Python"


def test_a_derivation_names_the_function(project):
    rules = "theorem same\n  e splits e1, e2\n  ===\n  closed e1"
    found = refute.load(project(rules)).check("same", cases=100).counterexample
    assert [(t.rule, t.premises) for t in found.derivations] == [("code/terms.py:parts", ())]
    assert "code/terms.py:closed gives no answer" in str(found.why_not)


def test_enumeration_does_not_take_integers_for_interchangeable(project):
    code = "def own(calculus, term): return 0 if str(term) == '77' else term"
    rules = f"{OWN}theorem same\n  own(i) = i"
    result = refute.load(project(rules, code)).check("same", cases=20)
    assert all(each.size is None and each.height is None for each in result.coverage)


def test_undecided_is_unknown_even_under_not(project):
    code = """
    from itertools import count

    def closed(calculus, term):
        raise refute.Undecided

    def parts(calculus, term):
        yield term, term
        if str(term) == "0":
            raise refute.Undecided
        yield from ((n, n) for n in count())
    """
    base = refute.load(project("theorem never\n  not closed e", code))
    assert base.ask("closed 1").status is Status.UNKNOWN
    assert base.ask("not closed 1").status is Status.UNKNOWN
    assert base.check("never", cases=20).verdict == Verdict.INCONCLUSIVE
    partial = base.ask("0 splits ?e1, ?e2")
    assert (texts(partial), partial.complete) == ([{"e1": "0", "e2": "0"}], False)
    assert base.ask("1 splits 1, 2").status is Status.UNKNOWN


FRAGILE = r"""
def own(calculus, term):
    if term.form == "e1 e2" and term.children[1].form == r"\x. e":
        raise KeyError("lambda")
    for child in term.children:
        own(calculus, child)
    return term
"""


@pytest.mark.parametrize("engine", ["random", "enumerate"])
@pytest.mark.parametrize("body", ["own(e) = e", "own(e) = e'\n  ===\n  e = e'"])
def test_an_exception_is_an_error_with_a_shrunk_case(project, capsys, engine, body):
    file = project(f"{OWN}theorem same  %expect false\n  {body}", FRAGILE)
    assert main(["check", file, "--json", "-j", "1", "--engine", engine]) == 1
    (result,) = json.loads(capsys.readouterr().out)["results"]
    assert (result["verdict"], result["as_expected"]) == ("error", False)
    case = result["counterexample"]["e"]
    assert re.fullmatch(r"\w \(?\\x\. \w\)?", case)
    line = Path("code/terms.py").read_text().split("\n").index('        raise KeyError("lambda")')
    assert result["reason"].split("\n  ") == [
        "code/terms.py:own raised KeyError: 'lambda'",
        f'at code/terms.py:{line + 1}: raise KeyError("lambda")',
        f"given e = {case}",
    ]


@pytest.mark.parametrize("hypothesis", ["applied e", "e splits e1, e2"])
def test_a_function_may_rely_on_earlier_hypotheses(project, hypothesis):
    code = "def own(calculus, term):\n    left, right = term.children\n    return right"
    rules = f"{OWN}theorem smaller\n  {hypothesis}    own(e) = e'\n  ===\n  e != e'"
    assert refute.load(project(rules, code)).check("smaller", cases=60).verdict == Verdict.PASSED


@pytest.mark.parametrize(
    "command", [["query", "own(1) = ?e"], ["sample", "own(e) = e'"], ["run", "1"]]
)
def test_other_commands_report_an_exception_plainly(project, capsys, command):
    rules = f"{OWN}judgment step  e --> e'  %out e'\n\n  ---- Step\n  e --> own(e)"
    file = project(rules, "def own(calculus, term): return 1 // 0")
    assert main([command[0], file, command[1]]) == 2
    assert "terms.py:own raised ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("code", "goal", "message"),
    [
        ("def swap(c, e): return c.term('yes', 'answer')", "swap(1) = ?e", "has sort answer"),
        ("def swap(c, e): return '1 )'", "swap(1) = ?e", "returned '1 )'"),
        ("def swap(c, e): return True", "swap(1) = ?e", "a term of sort term is needed"),
        ("def swap(c, e): return c.build('e1 + e2')", "swap(1) = ?e", "there is no form"),
        ("def swap(c, e): return swap(c, e)", "swap(1) = ?e", "RecursionError"),
        ("def swap(c, e): raise SystemExit(0)", "swap(1) = ?e", "SystemExit"),
        ("def closed(c, e): pass", "closed 1", "None, where True or False is needed"),
        ("def parts(c, e): return e", "1 splits ?e1, ?e2", "an iterable of answers"),
        ("def parts(c, e): return [e]", "1 splits ?e1, ?e2", "a tuple of 2 terms"),
    ],
)
def test_results_are_checked(project, code, goal, message):
    with pytest.raises(RefuteError, match=re.escape(message)):
        refute.load(project(code=code)).ask(goal)


@pytest.mark.parametrize(
    ("heading", "code", "message"),
    [
        ('%python "code/term.py:own"', "", "did you mean `code/terms.py`"),
        ('%python "code/terms.py:swop"', "", "did you mean `swap`"),
        ('%python "code/terms.py:own"', "def own(e): pass", "called with (calculus, e)"),
        ('%python "code/terms.py:own()"', "", "cannot read this `%python`"),
        ("%python", "", "cannot read this `%python`"),
        ('%python "code/terms.py:swap"\n  own(e) = e', "", "takes no rules"),
        ('%python "code/terms.py:own"', "def own(:", "at code/terms.py:26: def own(:"),
        ('%python "code/terms.py:own"', "import not_there", "code/terms.py:26: import not_there"),
    ],
)
def test_mistakes_have_a_place(project, heading, code, message):
    with pytest.raises(RefuteError) as caught:
        refute.load(project(f"function own  own(e) = e'  {heading}", code))
    assert caught.value.place.file == "base.rules"
    assert message in str(caught.value)


def test_printing_does_not_spoil_json(project, capsys):
    file = project(code="print('loading')\ndef closed(c, e): return not print('asked')")
    assert main(["query", file, "closed 1", "--json"]) == 0
    written = capsys.readouterr()
    assert json.loads(written.out)["status"] == "yes"
    assert {"loading", "asked"} == set(written.err.split())


@pytest.mark.parametrize("options", [[], ["--rules"], ["--json"], ["--python"]])
def test_listing_imports_nothing(project, capsys, options):
    assert main(["list", project(code="raise ValueError"), *options]) == 0
    assert options == ["--python"] or "code/terms.py:swap" in capsys.readouterr().out


def test_a_variation_inherits_and_replaces(project, capsys):
    project()
    Path("spec/more").mkdir(parents=True)
    for name in ("base.rules", "code"):
        Path(name).rename(Path("spec", name))
    Path("spec/more/own.py").write_text("def closed(c, e): return c.name == 'more'")
    Path("spec/more/more.rules").write_text(
        "calculus more extends base\n"
        "syntax\n  sort term e ::= ... | unit\n"
        'judgment closed  closed e  %python "own.py:closed"\n'
        "judgment parts  e splits e1, e2  %out e1, e2\n\n  ---- Twice\n  e splits e, e\n"
    )
    assert main(["list", "more", "--rules"]) == 0
    Path("spec/more/copy.rules").write_text(
        capsys.readouterr().out.replace("calculus more", "calculus copy")
    )
    more = refute.load("more")
    assert more.ask("closed x")
    assert more.ask("unit splits unit, unit")
    assert more.ask("swap(unit 1) = 1 unit")
    assert refute.load("copy").ask("swap(unit 1) = 1 unit")


def test_a_used_function_sees_its_own_calculus(project):
    rules = """
    calculus middle
    syntax
      sort term e ::= hole
    use base as b (t for e)

    calculus outer
    syntax
      sort term e ::= other
    use middle as m
    """
    file = project(rules)
    assert refute.load(f"{file}:middle").ask(r"b: swap(\x. x (y 1)) = \x. (1 y) x")
    assert refute.load(f"{file}:outer").ask(r"m: b: swap(\x. x (y 1)) = \x. (1 y) x")


def test_fresh_names(project):
    base = refute.load(project())
    assert str(base.fresh("x", base.term(r"x (\y. y)"))) == "y"
    assert str(base.fresh("y", base.term("x y"))) == "x1"
    with pytest.raises(RefuteError, match="not a sort of names"):
        base.fresh("term")


def test_the_bundled_python_is_a_package():
    import refute_spec

    assert [Path(folder).resolve() for folder in refute_spec.__path__] == [ROOT.resolve() / "spec"]


ALGORITHMS = r"""
judgment step  e --> e'  %out e'  %python "code/terms.py:step"
judgment steps  e -->* e'  %closure step
judgment is_applied  applied! e  %decides applied  %python "code/terms.py:is_applied"

theorem reaches
  (e1 e2) e3 -->* e1
"""
STEPS = """
def step(calculus, term):
    return term.children[:1] if term.form == "e1 e2" else ()

def is_applied(calculus, term):
    return term.form == "e1 e2" and term.children[0] != term.children[1]
"""


def test_python_can_be_a_step_and_can_decide_rules(project):
    base = refute.load(project(ALGORITHMS, STEPS))
    assert [each["e"] for each in texts(base.ask("1 2 3 -->* ?e"))] == ["1 2 3", "1 2", "1"]
    assert base.ask("1 2 3 -->* 2").status is Status.NO
    assert base.check("reaches", cases=50).verdict == Verdict.PASSED
    assert base.check("is_applied_sound", cases=50).verdict == Verdict.PASSED
    assert base.check("is_applied_complete", cases=50).verdict == Verdict.REFUTED
