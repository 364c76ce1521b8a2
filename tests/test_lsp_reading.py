"""What the language server makes of a text, without the protocol."""

import random

import pytest
from lsprotocol.types import Position
from pygls.workspace import PositionCodec
from support import ROOT

from refute.core.terms import deep_stack
from refute.lsp.analysis import analyses
from refute.lsp.buffer import Buffer
from refute.lsp.colouring import KINDS, semantic_tokens
from refute.lsp.completion import completions
from refute.lsp.definitions import definition
from refute.lsp.hover import hover
from refute.lsp.symbols import outline

ROUNDS = 40
STLC = (ROOT / "examples" / "stlc.rules").read_text("utf-8")
PAIRS = (ROOT / "examples" / "ott" / "pairs.ott").read_text("utf-8")


@pytest.fixture
def read(tmp_path):
    def analysed(text, *changes, name="unsaved.rules"):
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        buffer = Buffer(tmp_path / name, text, PositionCodec())
        with deep_stack():
            return buffer, list(analyses(buffer, {}))[-1]

    return analysed


def marked(buffer, analysis):
    ranges = (buffer.range_of(remark.place) for remark in analysis.remarks)
    return sorted(buffer.lines[r.start.line][r.start.character : r.end.character] for r in ranges)


def at(buffer, text, offset=0):
    line = next(n for n, each in enumerate(buffer.lines) if text in each)
    return buffer.place_at(Position(line, buffer.lines[line].index(text) + offset))


def test_every_mistake_is_marked_once(read):
    buffer, analysis = read(
        STLC,
        ("G, x:A |- e : B", "G, x:A |- e : Bool"),
        ("G |- \\x:A. e : A -> B", "G |- \\x:A. e : A => B"),
        ("G |- e2 : A", "G |- q : A"),
        ("v e --> v e'", "v e --> v e9"),
        ("empty |- e' : A", "empty |- e' : Nat"),
    )
    assert marked(buffer, analysis) == ["=>", "Bool", "Nat", "e9", "q"]


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("e --> e'  %out e'", "e --> e'  %output e'", "%output"),
        ("e1 + e2       %left 10", "e1 + e2  %lft 10", "%lft"),
    ],
)
def test_a_broken_declaration_has_no_echoes_and_hides_no_other_mistake(read, old, new, place):
    buffer, analysis = read(STLC, (old, new), ("G |- i : Int", "G |- i : Nat"))
    assert marked(buffer, analysis) == sorted([place, "Nat"])


def test_columns_count_as_the_editor_does(read):
    buffer, analysis = read(STLC, ("  G |- i : Int", "\tG |- 𝑖 :\tNat"))
    start = buffer.range_of(analysis.remarks[0].place).start
    assert buffer.lines[start.line].encode("utf-16-le")[2 * start.character :] == "Nat".encode(
        "utf-16-le"
    )


def test_hover_shows_grouping_sorts_and_modes(read):
    buffer, analysis = read(STLC, ("  v + e --> v + e'", "  v + e e1 + e2 --> v + e'"))
    shown = hover(analysis.calculi[0], buffer, at(buffer, "v + e e1").line)
    assert "((v + (e e1)) + e2) --> (v + e')" in shown
    assert "v : value of term" in shown
    assert "step  e --> e'    in: e; out: e'" in shown


@pytest.mark.parametrize(
    ("text", "offset", "target"),
    [
        ("G |- e1 e2 : B", 2, "judgment typing"),
        ("G |- e1 e2 : B", 13, "sort type A, B"),
        ("v e --> v e'", 0, "subset value"),
        ("G |- e1 + e2 : Int", 8, "| e1 + e2"),
        ("extends simple", 9, "calculus simple"),
    ],
)
def test_definitions(read, text, offset, target):
    buffer, analysis = read(STLC)
    found = definition(analysis.calculi[0], buffer, at(buffer, text, offset), [buffer])
    assert found.line == at(buffer, target).line


def test_outline_completion_and_colours(read):
    buffer, analysis = read(STLC)
    simple = outline(buffer)[0]
    typing = next(each for each in simple.children if each.name == "typing")
    assert [rule.name for rule in typing.children] == ["T-Var", "T-Int", "T-Abs", "T-App", "T-Add"]

    def offered(text, offset):
        place = at(buffer, text, offset)
        return {item.label for item in completions(analysis.calculi[0], buffer, place, ["other"])}

    assert {"Int", "G |- e : A", "v"} < offered("G |- i : Int", 9)
    assert offered("extends simple", 8) == {"other"}
    assert "out" in offered("%out A", 1)
    data, line, start, kinds = semantic_tokens(buffer, analysis), 0, 0, {}
    for down, across, length, kind, _ in zip(*[iter(data)] * 5, strict=True):
        line, start = line + down, across + start * (not down)
        kinds[buffer.lines[line][start : start + length]] = KINDS[kind]
    expected = {"e1'": "variable", "Int": "enumMember", "|-": "operator", "T-App": "function"}
    assert kinds.items() > expected.items()


def test_an_ott_buffer(read):
    buffer, analysis = read(PAIRS, ("fst <v1, v2> --> v1", "fst <v1, v2> --> oops"), name="a.ott")
    assert "oops" in marked(buffer, analysis)
    calculus = analysis.calculi[0]
    assert "e : exp" in hover(calculus, buffer, at(buffer, "snd e --> snd e'").line)
    assert "snd" in buffer.line(
        definition(calculus, buffer, at(buffer, "snd e --> snd"), [buffer]).line
    )
    assert {"typing", "step"} < {symbol.name for symbol in outline(buffer)}


@pytest.mark.parametrize(
    ("text", "name"), [(STLC, "a.rules"), (PAIRS, "a.ott")], ids=["rules", "ott"]
)
def test_any_text_is_survived(read, text, name):
    chance, broken = random.Random(0), 0
    pieces = [
        *text.split(),
        *'\n\t\0\r\u2028\ud800𝑖%`"([{',
        "\n",
        "---",
        "===",
        "{{",
        "\ncalculus",
        "\nuse ",
    ]
    for _ in range(ROUNDS):
        damaged = text
        for _ in range(chance.randint(1, 4)):
            cut = chance.randrange(len(damaged) + 1)
            gone = chance.choice([0, 1, 3, 40, len(text)])
            damaged = damaged[:cut] + chance.choice(pieces) + damaged[cut + gone :]
        buffer, analysis = read(damaged, name=name)
        broken += bool(marked(buffer, analysis))
        assert not any("Refute broke" in remark.text for remark in analysis.remarks), damaged
        place = buffer.place_at(
            Position(chance.randrange(len(buffer.lines) + 1), chance.randrange(30))
        )
        calculus = analysis.calculus_at(buffer, place.line)
        assert min(semantic_tokens(buffer, analysis), default=0) >= 0
        assert all(symbol.name for symbol in outline(buffer))
        completions(calculus, buffer, place, [])
        if calculus:
            hover(calculus, buffer, place.line)
            definition(calculus, buffer, place, [buffer])
    assert broken > ROUNDS // 2
