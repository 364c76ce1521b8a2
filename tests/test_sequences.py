"""Sequences, rows and lists of binders, as a user meets them."""

import re
from pathlib import Path

import pytest

import refute
from refute.check.jobs.runner import load_one
from refute.cli import main
from refute.notation.printing.listing import show_calculus

ROOT = Path(__file__).parent.parent
RECORDS = ROOT / "examples" / "records.rules"
PAGE = "\n".join(re.findall(r"```rules\n(.*?)```", (ROOT / "docs/sequences.md").read_text(), re.S))
MORE = r"""
calculus more extends dotted

syntax
  sort type A, B ::= ... | <A1; ..; An>
  sort term e ::= ... | (e1, …, en)
                | case e of [l1 x1 => e1 "|" ... "|" ln xn => en]  %row l  %bind x1 in e1
  sort labels L ::= labels l1 .... ln end

judgment typing

  G |- e1 : A1  …  G |- en : An
  ----------------------------------- T-Tuple
  G |- (e1, ..., en) : <A1; ...; An>

  G |- e : A    G, x1:A |- e1 : B1  ...  G, xn:A |- en : Bn
  --------------------------------------------------------------------------- T-Case
  G |- case e of [l1 x1 => e1 | ... | ln xn => en] : {l1 : B1, ..., ln : Bn}

function row  row(L) = A
  row(labels l1 ... ln end) = {l1 : Int, ..., ln : Int}

function domain  domain(A) = L
  domain({l1 : A1, ..., ln : An}) = labels l1 ... ln end

function join  join(A, B) = A'
  join({l1 : A1, ..., ln : An}, {l1' : B1, ..., lm' : Bm})
    = {l1 : A1, ..., ln : An, l1' : B1, ..., lm' : Bm}

function update  update(e, l, e') = e''
  update({l1 = e1, ..., lk = ek, ..., ln = en}, lk, e) = {l1 = e1, ..., lk = e, ..., ln = en}

function nth  nth(e, i) = e'
  nth((e1, ..., en), k) = ek

function pair  pair(l, l') = A
  pair(l, l') = {l : Int, l' : <>}

function lengths  lengths(e) = e'
  lengths((e1, ..., en)) = (j1, ..., jn)  if  j1 = n ... jn = n
    and  empty |- e1 : A1 ... empty |- en : An

judgment apart  apart A

  not (exists B1, ..., Bm. A = <B1; ...; Bm>)
  ------------------------------------------- Apart
  apart A

calculus user

syntax
  names z

use dotted as d
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("dots") / "dots.rules"
    path.write_text(PAGE + MORE, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def more(file):
    return refute.load(f"{file}:more")


def run(capsys, *words):
    status = main([str(word) for word in words])
    return status, capsys.readouterr().out


@pytest.mark.parametrize(
    ("goal", "answers"),
    [
        ("empty |- {b = 1, a = {}} : ?A", ["{a : {}, b : Int}"]),
        ("empty |- {b = 1, a = {}}.b : ?A", ["Int"]),
        ("empty |- {a = 1}.b : ?A", []),
        ("empty |- fun(x:Int, y:<>) (y, x) : ?A", ["(Int, <>) -> <<>; Int>"]),
        ("empty |- (fun(x:Int) x)(1, 2) : ?A", []),
        (r"empty |- /\X Y. fun(x:X) fun(y:Y) (x,) : ?A", ["all X Y. (X) -> (Y) -> <X>"]),
        (r"empty |- (/\X Y. fun(x:X, y:Y) y)@[Int, {}] : ?A", ["(Int, {}) -> {}"]),
        ("empty |- case 1 of [b x => (x, x) | a y => y] : ?A", ["{a : Int, b : <Int; Int>}"]),
        ("(fun(x:Int, y:Int) (x, y))(1, 2) --> ?e", ["(1, 2)"]),
        ("{c = {a = 3}.a, b = {a = 2}.a, a = 1} --> ?e", ["{a = 1, b = 2, c = {a = 3}.a}"]),
        ("position(b, {c : Int, a : Int, b : Int}) = ?i", ["2"]),
        ("width({}) = ?i", ["0"]),
        ("numbered({z : Int, y : Int}) = ?e", ["{y = 1, z = 2}"]),
        ("without(b, {a : Int, b : Int, c : Int}) = ?A", ["{a : Int, c : Int}"]),
        ("row(labels c a b end) = ?A", ["{a : Int, b : Int, c : Int}"]),
        ("row(labels a a end) = ?A", []),
        ("domain({b : Int, a : Int}) = ?L", ["labels a b end"]),
        ("join({a : Int, c : Int}, {b : <>}) = ?A", ["{a : Int, b : <>, c : Int}"]),
        ("join({a : Int}, {a : Int}) = ?A", []),
        ("update({a = 1, b = 2, c = 3}, b, 9) = ?e", ["{a = 1, b = 9, c = 3}"]),
        ("nth((7, 8, 9), 2) = ?e", ["8"]),
        ("nth((7, 8, 9), 4) = ?e", []),
        ("pair(b, a) = ?A", ["{a : <>, b : Int}"]),
        ("lengths((5, 6)) = ?e", ["(2, 2)"]),
        ("?A = Int  and  apart ?A", ["Int"]),
        ("?A = <Int>  and  apart ?A", []),
    ],
)
def test_queries(more, goal, answers):
    found = more.ask(goal)
    assert found.complete
    assert [str(term) for answer in found.answers for term in answer.values()] == answers


def test_a_used_calculus_keeps_its_dots(file):
    found = refute.load(f"{file}:user").ask(r"d: empty |- /\X. fun(x:X) {b = x, a = 1} : ?A")
    assert [str(answer["A"]) for answer in found.answers] == ["all X. (X) -> {a : Int, b : X}"]


def test_terms_are_equal_up_to_order_and_bound_names(more):
    assert more.term("{a = 1, b = 2}") == more.term("{b = 2, a = 1}")
    assert more.term("fun(x:Int, y:Int) x") == more.term("fun(y:Int, x:Int) y")
    assert more.term("fun(x:Int, y:Int) x") != more.term("fun(x:Int, y:Int) y")
    assert more.term("(1)") == more.term("1") != more.term("(1,)")


def test_python_takes_sequences_apart_and_builds_them(more):
    record = more.term("{b = 2, a = 1}")
    (fields,) = record.children
    assert fields.form == "<sequence>"
    assert [list(map(str, item.children)) for item in fields.children] == [["a", "1"], ["b", "2"]]
    assert more.build(record.form, [("b", 2), ("a", 1)]) == record
    with pytest.raises(refute.RefuteError, match="twice"):
        more.build(record.form, [("a", 2), ("a", 1)])
    for text in (r"/\X Y. fun(x:Y, y:X) x", "fun(x:Int, y:Int) x", "case 1 of [a x => x]", "()"):
        term = more.term(text)
        parts = [list(c.children) if c.form == "<sequence>" else c for c in term.children]
        assert more.build(term.form, *parts) == more.build(term.form, *term.children) == term


def test_the_listing_has_dots_and_reads_back(file, tmp_path):
    listing = show_calculus(load_one(f"{file}:more"))
    assert "G |- e1 : A1  ...  G |- en : An" in listing
    assert "walk" not in listing
    (tmp_path / "again.rules").write_text(listing, encoding="utf-8")
    assert show_calculus(load_one(str(tmp_path / "again.rules"))) == listing


def test_evidence_shows_the_repeated_premises(capsys):
    _, out = run(capsys, "query", f"{RECORDS}:records", "empty |- {a = unit, b = {}} : ?A")
    assert "empty |- unit : Unit" in out
    assert "empty |- {} : {}" in out
    assert "..." not in out
    _, out = run(capsys, "query", f"{RECORDS}:records", "{a:Unit, b:Top} <: {a:Top, b:Unit}")
    assert "S-Record needs Top <: Unit" in out


def test_generated_rows_are_canonical_and_of_all_widths(capsys):
    records = refute.load(f"{RECORDS}:records")
    _, out = run(capsys, "sample", f"{RECORDS}:records", "empty |- e : A", "-n", 120, "--whole")
    texts = re.findall(r"^e = (.*?)    A = ", out, re.M)
    assert len(texts) == 120
    terms, widths = [records.term(text, "term") for text in texts], set()
    assert list(map(str, terms)) == texts
    for term in terms:
        terms += term.children
        widths |= {len(term.children)} if term.form == "<sequence>" else set()
    assert widths >= {0, 1, 2, 3, 4}


def test_the_theorems_on_the_page_end_as_stated(file, capsys):
    status, out = run(
        capsys, "check", f"{file}:dotted", "--engine", "random", "--cases", 100, "-j1"
    )
    assert status == 0, out


@pytest.mark.parametrize("theorem", ["progress", "preservation", "width"])
def test_records_are_sound(capsys, theorem):
    options = ("--theorem", theorem, "--engine", "random", "--cases", 100, "-j1")
    status, out = run(capsys, "check", f"{RECORDS}:records", *options)
    assert status == 0, out


@pytest.mark.parametrize("variant", ["wrong_depth", "stuck", "first_field", "any_order"])
def test_broken_records_are_refuted(capsys, variant):
    status, out = run(capsys, "check", f"{RECORDS}:records_{variant}", "--engine", "random", "-j1")
    assert status == 0, out
    assert "refuted, as expected" in out


@pytest.mark.parametrize("engine", ["enumerate", "smt"])
def test_bounded_engines_reach_every_order_of_labels(tmp_path, capsys, engine):
    (tmp_path / "order.rules").write_text(
        "calculus order\nsyntax\n  names l\n  indices n, k\n"
        "  sort type A, B ::= U | {l1 : A1, ..., ln : An}  %row l\n"
        "judgment has  l at k of A  %out k\n  --- At\n  lk at k of {l1 : A1, ..., ln : An}\n"
        "theorem first  %expect false\n  l at 1 of B    l at k of A\n  ===\n  `k = 1`\n"
    )
    status, out = run(capsys, "check", tmp_path / "order.rules", "--engine", engine, "-j1")
    assert status == 0, out


def test_greek_roots_take_an_index(tmp_path):
    (tmp_path / "greek.rules").write_text(
        "calculus greek\nsyntax\n  names l\n  indices n, m\n"
        "  sort type τ ::= U | {l1 : τ1, …, ln : τn}  %row l\n"
        "function size  size(τ) = n\n  size({l1 : τ1, …, ln : τn}) = n\n",
        encoding="utf-8",
    )
    found = refute.load(tmp_path / "greek.rules").ask("size({l : U, m : U}) = ?n")
    assert [int(answer["n"]) for answer in found.answers] == [2]


HEAD = "calculus bad\nsyntax\n  names l\n  names x of term\n  indices n, m, k\n"
TERMS = HEAD + "  sort term e ::= x | [e1, ..., en] | {l1 = e1, ..., ln = en}  %row l\n"
RULE = TERMS + "judgment to  e ~> e'  %out e'\n  --- R\n  "


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RULE + "[e1, ..., en] ~> [e1, ..., em]", "one family runs to"),
        (RULE + "[e1, ..., ej] ~> []", "unknown metavariable `ej`"),
        (RULE + "[e1, ..., e2] ~> []", "differ in more than their index"),
        (RULE + "[e, ..., e] ~> []", "have no index"),
        (RULE + "[e1, ...] ~> []", "do not stand between two items"),
        (RULE + "[e1, ..., e, ..., en] ~> []", "which one it is"),
        (RULE + "[e1, ..., en] ~> e1", "outside the dots"),
        (RULE + "[e1, ..., en] ~> [e1', ..., en']", "`en'` is unbound"),
        (RULE + "{l = e, l = e'} ~> e", "in a row twice"),
        (RULE + "... ~> e", "unexpected `...`"),
        (TERMS + "judgment all  all e1 ... en", "a heading cannot have dots"),
        (HEAD + "  sort term e ::= x | [e1, ..., ej]", "do not stand between two items"),
        (HEAD + "  sort term e ::= x | e1, ..., en", "could not be seen"),
        (HEAD + "  sort term e ::= x | [e1, ..., en]  %row e", "is not a label"),
        (HEAD + "  sort term e ::= x | [e]  %row l", "not in a sequence"),
        (HEAD + "  sort term e ::= x | fn x1 ... xn. e  %bind x1 ... xn in q", "can be bound"),
        ("calculus bad\nsyntax\n  sort term e ::= U | [e1, ..., en]", "no index to run to"),
    ],
)
def test_mistakes_are_errors_with_their_place(tmp_path, text, message):
    (tmp_path / "bad.rules").write_text(text + "\n")
    with pytest.raises(refute.RefuteError, match=re.escape(message)) as caught:
        refute.load(tmp_path / "bad.rules")
    assert caught.value.place.line == text.count("\n") + 1
