"""Files as people save them, and text as they paste it."""

import codecs
import json
from pathlib import Path

import pytest

from refute.cli import main
from refute.core.errors import RefuteError
from refute.elaborate import read_goal
from refute.project import Library

STLC = (Path(__file__).parent.parent / "examples/stlc.rules").read_text("utf-8")
STLC = STLC.partition("// A rule with")[0] + 'example first  %cite "pp. 3–4, Müller’s"\n  1 = 1\n'
CLEAN = Library().load_text(STLC)[0]
GOALS = "// Two goals\n(\\é:Int. é) 1 --> ?e\n\nempty |- 1 1 : ?A\n"


@pytest.mark.parametrize(
    ("plain", "pasted"),
    [
        ("e1 --> e1'", "e1 −−> e1’"),
        ("e2'", "e2′"),
        ("v e'", "v e′"),
        ("---------- T-Var", "–––––––––– T–Var"),
        ("---------- T-Var", "−−−−− T‑Var"),
        ("---------- T-Var", "—— T-Var"),
        ("A -> B     %right", "A −> B     %right"),
        ('"pp. 3–4, Müller’s"', '"pp. 3–4, Müller’s" // “quoted”'),
        ("first", "ﬁrst"),
        ("G |- x : A", "𝐺 |- 𝑥 : 𝐴"),
        ("G |- x : A", "G |\u200d- x\u200e : \u2062A\ufe0f"),
        ("G |- x : A", "G |- х ： А"),
        ("G |- x : A", "G |- x : Α"),
        ("| e1 + e2", "∣ е1 + е2"),
        ("::= Int", "∷= Int"),
    ],
)
def test_a_lookalike_reads_as_its_twin(plain, pasted):
    [calculus] = Library().load_text(STLC.replace(plain, pasted, 1))
    assert calculus.syntax == CLEAN.syntax
    assert calculus.judgments == CLEAN.judgments
    assert calculus.theorems == CLEAN.theorems
    assert calculus.theorems["first"].cite == "pp. 3–4, Müller’s"


def test_curly_quotes_hold_a_citation():
    [calculus] = Library().load_text(STLC + "example second  %cite “Lemma 2”\n  1 = 1")
    assert calculus.theorems["second"].cite == "Lemma 2"


def test_other_alphabets_keep_their_letters():
    [calculus] = Library().load_text("calculus типы\nsyntax\n  sort тип τ ::= 𝔹 | B | ϵ | ε")
    assert calculus.name == "типы"
    assert len(calculus.syntax.by_sort["тип"]) == 4


@pytest.mark.parametrize(
    ("plain", "pasted", "named", "meant"),
    [
        ("e1 --> e1'", "e1 –> e1'", "EN DASH", "`-->` or `->`"),
        ("e1 --> e1'", "e1 —> e1'", "EM DASH", "`-->`"),
        ("G |- x : A", "G |- x ∶ A", "RATIO", "mean `:`"),
        ("G |- x : A", "G ∣- x : A", "DIVIDES", "mean `|-`"),
        ("G |- x : A", "G |- x : 𝐀", "MATHEMATICAL BOLD CAPITAL A", "mean `A`"),
        ("`i + j`", "‘i + j‘", "LEFT SINGLE QUOTATION MARK", "mean ```"),
        ("A -> B     %right", "A –> B     %right", "EN DASH", "mean `–>`"),
        ("G |- x : A", "G \ufffd x : A", "REPLACEMENT CHARACTER", "type that character again"),
    ],
)
def test_a_doubtful_lookalike_is_named(plain, pasted, named, meant):
    with pytest.raises(RefuteError) as caught:
        Library().load_text(STLC.replace(plain, pasted, 1))
    assert named in str(caught.value)
    assert meant in caught.value.hint


def test_a_name_in_a_goal_is_the_name_that_it_looks_like():
    assert read_goal(CLEAN, "х = 𝑥 + 1") == read_goal(CLEAN, "x = x + 1")


def test_a_legacy_encoding_is_named(tmp_path):
    path = tmp_path / "old.rules"
    path.write_bytes("calculus old\r\nsyntax\r\n  sort t t ::= café".encode("cp1252"))
    with pytest.raises(RefuteError, match=r"(?s)old.rules:3:19: .*`é` in Windows-1252"):
        Library().one(str(path))


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + GOALS.encode(),
        GOALS.replace("\n", "\r\n").encode("utf-16"),
        GOALS.encode("utf-16-be"),
        GOALS.replace("\n", "\r").rstrip().encode(),
        GOALS.replace(" ", "\u00a0").replace("\n\n", "\n\u200b\n").encode(),
        GOALS.encode().replace(b"Two", b"Tw\xf6"),
    ],
    ids=["mark", "utf-16", "unmarked", "cr", "no-break", "legacy comment"],
)
def test_goals_read_the_same_however_they_were_saved(tmp_path, capsys, stlc_file, data):
    (path := tmp_path / "mes buts é.txt").write_bytes(data)
    assert main(["query", stlc_file, "--file", str(path), "--json"]) == 0
    results = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(r["status"], r["answers"]) for r in results] == [("yes", [{"e": "1"}]), ("no", [])]


@pytest.mark.parametrize(
    ("bad", "message"),
    [(b"caf\xe9 is value", "Windows-1252"), (b"x" * 300_000, "longer than 100,000 characters")],
    ids=["legacy", "long"],
)
def test_a_bad_line_spoils_only_its_own_goal(tmp_path, capsys, stlc_file, bad, message):
    (path := tmp_path / "goals").write_bytes(b"1 is value\n" + bad + b"\n2 is value\n")
    assert main(["query", stlc_file, "--file", str(path)]) == 2
    out, err = capsys.readouterr()
    assert out.count("yes") == 2
    assert f"{path}:2:" in err
    assert message in err
    assert err.count("error") == 1
