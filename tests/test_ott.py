"""Ott files: what they are read as, and what becomes of the parts that cannot be read."""

import json
import re
import shutil
import subprocess
import unicodedata
from pathlib import Path

import pytest
from support import ROOT

import refute
from refute.cli import main
from refute.core.errors import RefuteError
from refute.notation import show_calculus
from refute.project import Library

OTT = ROOT / "tests" / "ott"
PAIRS = ROOT / "examples" / "ott" / "pairs.ott"
SETS = {
    "pairs": [PAIRS],
    "tuples": [OTT / "tuples.ott"],
    "idioms": [OTT / "idioms.ott"],
    "merged": [OTT / "core.ott", OTT / "negation.ott"],
}
COUNTS = {"pairs": 16, "tuples": 9, "idioms": 11, "merged": 3}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def importing(files, more=""):
    imports = ", ".join(f'"{file}"' for file in files)
    Path("mine.rules").write_text(f"calculus mine\nimport {imports}\n{more}", "utf-8")
    return "mine.rules"


def edited(file, old, new):
    text = file.read_text("utf-8")
    assert text.count(old) == 1
    Path("copy.ott").write_text(text.replace(old, new), "utf-8")
    return "copy.ott"


def answers(calculus, goal):
    return [str(*answer.values()) for answer in calculus.ask(goal).answers]


@pytest.mark.skipif(not shutil.which("ott"), reason="needs Debian's ott-tools")
@pytest.mark.parametrize("name", SETS)
def test_ott_accepts_these_files(name):
    done = subprocess.run(["ott", "-merge", "true", *SETS[name]], capture_output=True, text=True)
    assert re.search(rf"Definition rules: +{COUNTS[name]} good +0 bad", done.stdout), done.stdout


@pytest.mark.parametrize("name", SETS)
def test_every_rule_is_read_or_named(name):
    calculus = Library().one(importing(SETS[name]))
    assert calculus.running_rules() == (COUNTS[name] - 3 * (name == "idioms"), COUNTS[name])


@pytest.mark.parametrize("name", ["pairs", "tuples", "merged"])
def test_the_listing_reads_back(name):
    calculus = Library().one(importing(SETS[name]))
    [again] = Library().load_text(show_calculus(calculus))
    assert again.syntax.productions == calculus.syntax.productions
    for judgment in (j for j in calculus.judgments.values() if j.kind == "relation"):
        assert again.judgments[judgment.name].rules == judgment.rules


@pytest.mark.parametrize(
    ("name", "old", "new", "broken"),
    [
        ("pairs", "--> e[v/x]", "--> e", "preservation"),
        ("pairs", "<v, e> --> <v, e'>", "<unit, e> --> <unit, e'>", "progress"),
        ("tuples", "  | __ . k  ", "% ", "progress"),
        ("tuples", "{v'1, .., v'n}.k --> v'k", "{v'1, .., v'n}.k --> c", "preservation"),
    ],
)
def test_the_drafted_theorems_hold_until_a_bug_is_planted(name, old, new, broken):
    assert main(["init", "--from", str(SETS[name][0])]) == 0
    assert refute.load(f"spec/{name}.rules").check(broken, cases=30).verdict == "passed"
    assert main(["init", "--from", edited(SETS[name][0], old, new)]) == 0
    assert refute.load("spec/copy.rules").check(broken).verdict == "refuted"


def test_the_example_ends_as_it_states():
    swapped = refute.load(f"{PAIRS.with_suffix('.rules')}:pairs_swapped")
    assert swapped.check("preservation").verdict == "refuted"


def test_dots_and_contexts_run():
    tuples = refute.load(OTT / "tuples.ott")
    assert answers(tuples, "nil |- fn [x : o, y : {}] {y, x} : ?T") == ["[o, {}] => {{}, o}"]
    assert answers(tuples, "(fn [x : o, y : o] {y, x}) [c, {}] --> ?e") == ["{{}, c}"]
    assert answers(tuples, "{c, {c, {}}.2, {c}.1} --> ?e") == ["{c, {}, {c}.1}"]


def test_merged_files_group_as_their_parsing_section_says():
    merged = refute.load(importing(SETS["merged"]))
    assert merged.ask("flip yes ==> no")
    assert merged.ask("no & ((yes ^ no) & yes) ==> no")
    assert not merged.ask("(no & yes) ^ (no & yes) ==> no")


def test_the_importing_file_settles_a_precedence():
    file = edited(OTT / "core.ott", "parsing\n  b_and <= b_xor\n", "parsing\n")
    tighter = "syntax\n  sort b ::= ... | b1 & b2  %right 90\n"
    assert refute.load(importing([file], tighter)).ask("(no & yes) ^ (no & yes) ==> no")


@pytest.mark.parametrize(
    ("goal", "holds"),
    [
        ("nil, x : Num accepts y", True),
        ("nil, x : Num accepts x", False),
        ("nil, x : Num, x : Num accepts y", False),
        (r"\x. y x --> y", True),
        (r"exists e. \x. x x --> e", False),
        (r"(\x. x y) 1 --> 1 y", True),
        (r"exists e. (\x. x) y --> e", False),
        ("Num -> Num near Num", True),
        ("Num near Num -> Num", False),
        ("1 below 2", True),
        ("2 below 2", False),
    ],
)
def test_idioms(goal, holds):
    assert bool(refute.load(OTT / "idioms.ott").ask(goal)) == holds


@pytest.mark.parametrize(
    ("goal", "line", "reason"),
    [
        ("1 tiny", 51, "`size` is not defined"),
        ("1 doubles to 1", 21, "`double` is not defined"),
        ("not 1 doubles to 1", 21, "`double` is not defined"),
        ("blank sets x ==> ?s", 37, "`update` is not defined"),
    ],
)
def test_what_rests_on_a_gap_is_unknown(goal, line, reason, capsys):
    assert main(["query", str(OTT / "idioms.ott"), goal]) == 3
    assert re.search(rf"idioms.ott:{line}:.*{reason}", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("term", "reason"), [("e " * 300, "too many ways"), ("(" * 900, "more than 400 tokens")]
)
def test_a_line_past_the_limits_is_a_gap(term, reason):
    calculus = Library().one(edited(PAIRS, "snd e --> snd e'", f"{term} --> e"))
    [(unread, _)] = calculus.awaited()
    assert unread.undefined.rule == "E_InSnd"
    assert reason in unread.undefined.reason


def test_a_theorem_that_rests_on_a_gap_is_inconclusive(capsys):
    theorems = "theorem doubling\n  exists e'. e doubles to e'\ntheorem reflexive\n  T near T\n"
    target = importing(SETS["idioms"], theorems)
    assert main(["check", target, "--cases", "30", "-j", "1", "--json"]) == 3
    out, err = capsys.readouterr()
    doubling, reflexive = json.loads(out)["results"]
    assert (doubling["verdict"], reflexive["verdict"]) == ("inconclusive", "passed")
    assert re.search(r"idioms.ott:\d+", doubling["reason"])
    assert "3 of 11 rules cannot run" in err


def test_the_other_commands_work_around_a_gap(capsys):
    target = importing(
        SETS["idioms"], "theorem doubling\n  e doubles to e\ntheorem same\n  T near T\n"
    )
    Path("new.rules").write_text("calculus new extends mine\ndrop Number, Below\n")
    assert main(["list", target, "--python"]) == main(["latex", target]) == 0
    assert main(["mutate", target, "--sample", "2", "--cases", "5", "-j", "1"]) in (0, 3)
    capsys.readouterr()
    assert main(["impact", target, "new.rules", "--cases", "30", "-j", "1"]) in (0, 3)
    assert " below " in capsys.readouterr().out


def test_the_importing_file_closes_gaps():
    meanings = """
function e_twice
  twice e = e e
judgment formula_small
  ------- Small
  small q
judgment sets  s sets x ==> s'
drop Case, Sets
"""
    closed = refute.load(importing(SETS["idioms"], meanings))
    assert closed.ask("1 doubles to 1 1  and  1 tiny  and  not x tiny  and  1 fine")
    assert not closed.ask("blank sets x ==> blank")


def test_init_lists_what_it_cannot_infer_and_overwrites_nothing(capsys):
    assert main(["init", "--from", str(OTT / "idioms.ott"), "my project"]) == 0
    assert "3 of 11 rules cannot run" in capsys.readouterr().out
    file = Path("my project/spec/idioms.rules")
    assert "judgment eta  e --> e'  %out e'\njudgment near  T1 near T2\n" in file.read_text()
    assert "Define it below its heading.\nfunction e_twice  twice e = e'\n" in file.read_text()
    assert Library().one(str(file)).judgments["e_twice"].undefined
    file.write_text("mine")
    assert main(["init", "--from", str(OTT / "idioms.ott"), "my project"]) == 2
    assert file.read_text() == "mine"


def test_an_output_is_inferred_from_the_rules():
    rules = "defn\nb opposes b' :: :: opposes :: '' by\n\n---- :: Yes\nyes opposes no\n\n"
    rules += "defn\nb ok :: :: ok :: '' by\n\nb opposes b'\nb' ==> b''\n---- :: Ok\nb ok\n"
    Path("more.ott").write_text(f"defns\nK :: '' ::=\n\n{rules}")
    judgments = Library().one(importing([OTT / "core.ott", "more.ott"])).judgments
    assert [judgments[name].outputs for name in ("opposes", "ok")] == [(1,), ()]


def test_an_edit_of_the_ott_file_is_seen_through_the_cache():
    target = importing([edited(OTT / "core.ott", "yes & b ==> b", "yes & b ==> b ")])
    assert answers(refute.load(target), "yes & no ==> ?b") == ["no"]
    edited(OTT / "core.ott", "yes & b ==> b", "yes & b ==> yes")
    assert answers(refute.load(target), "yes & no ==> ?b") == ["yes"]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("  ", "\t").rstrip().encode(),
        lambda text: text.replace(" ", "\u00a0").replace("e1'", "e1’").encode(),
        lambda text: text.replace("with pairs", "à paires").encode("cp1252"),
    ],
)
def test_files_as_people_save_them(saved):
    name = unicodedata.normalize("NFD", "mes règles.OTT")
    Path(name).write_bytes(saved(PAIRS.read_text("utf-8")))
    clean = Library().one(str(PAIRS))
    for target in (importing([name]), name):
        assert Library().one(target).judgments == clean.judgments


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("subrules", "subrule", "did you mean `subrules`"),
        pytest.param(PAIRS.read_text("utf-8"), "", "this file is empty", id="empty"),
        ("val <:: exp", "val <:: expr", "`expr` is not declared"),
        ("val <:: exp", "val <:: exp\n  exp <:: val", "subrule of itself"),
        ("{{ com variables }}", "\n>> variables", "never closed"),
        ("snd e --> snd e'\n", "", "`InSnd` has no conclusion"),
    ],
)
def test_a_mistake_has_its_place(old, new, message):
    with pytest.raises(RefuteError, match=message) as caught:
        refute.load(edited(PAIRS, old, new))
    assert caught.value.place.file == "copy.ott"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import pairs.ott", "cannot read this `import`"),
        ('import "missing.ott"', "cannot read missing.ott"),
        (f'import "{PAIRS}"\njudgment step  e --> A', "this is not the `step` of"),
    ],
)
def test_a_mistake_in_the_importing_file(text, message):
    Path("mine.rules").write_text(f"calculus mine\n{text}\n")
    with pytest.raises(RefuteError, match=message) as caught:
        refute.load("mine.rules")
    assert caught.value.place.file == "mine.rules"
