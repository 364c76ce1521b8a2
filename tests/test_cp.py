"""CP programs give their results, rejected ones their causes, and the theorems can fail."""

from dataclasses import replace

import pytest
from support import ROOT, calculus_named

from refute.check.asking import running
from refute.check.jobs.runner import load_one
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.cli import main
from refute.compiled import INTERACTIVE, engine_of
from refute.compiled.limits import EVALUATING
from refute.core.logic import Call, Meta
from refute.core.terms import deep_stack
from refute.notation import show_term

FOLDER = ROOT / "examples" / "cp"
EXAMPLES = {
    "circuits": '{signal = true}, {drawing = "(1 & ~(1 & 0))"}',
    "conflict": "error: in shapes, conflict: Square.size has type Int and type Int",
    "dependency": '"right, left, the ball of 5"',
    "impredicative": "16",
    "prices": "95",
}
FACTORIAL = "f (n : Int) = if n == 0 then 1 else n * f (n - 1)"
OUTCOMES = {
    "(7, false) * 2": "14",
    "let x = 2 in x * x - 1": "3",
    'toString 12 ++ " // " ++ "+"': '"12 // +"',
    'f (a : String) (b : Int) = a; f "+" 1': '"+"',
    'union ["a"; "b"] ["b"; "c"]': '["a"; "b"; "c"]',
    'delete "a" ["a"; "a"]': "[]",
    'elem "b" ["a"; "b"], lookup "x" (insert "x" 2 (insert "x" 1 empty))': "true, 2",
    '{{a = 1; b = 2} with a = "s"}': '{b = 2}, {a = "s"}',
    r"(/\A. \x:A -> x) @Int 3": "3",
    r"\(x : Int) -> x": "⟨Int -> Int⟩",
    "x = 1;": "()",
    f"(new trait [self : {{f : Int -> Int}}] => {{{FACTORIAL}}}).f 10": "3628800",
    "(new trait [self : {a : Int}] => {a = a; b = 1}).b": "1",
    "type Sig<E> = {Z : E}; (new (trait [self : Sig<{n : Int}>] => {z = Z}),"
    " trait implements Sig<{n : Int}> => {(Z).n = 0}).z": "{n = 0}",
    "x": "error: unbound: x",
    "3, 4": "error: conflict: Int and Int",
    "[1], [true]": "error: conflict: [Int] and [Bool]",
    "f (A * Int) (x : A) = x, 1; f @Int 2": "error: conflict: Int and Int",
    "f A (x : A) = x, 1; 0": "error: in f, conflict: X and Int",
    "1 + true": "error: mismatch: Bool is not Int",
    "1 2": "error: not-a-function: Int",
    "new 1": "error: not-a-trait: Int",
    "type T = U; 1": "error: in T, not-a-type: U",
    r"(\x -> x) 1": r"error: needs-a-type: \x -> x",
    "trait implements {a : Int; b : Int} => {a = 1}": "error: missing: b",
    "new trait [self : {a : Int}] => {a = true}": "error: mismatch: a has type Bool, not Int",
}
BUGS = [
    ("cp_bare_projection", "elaboration_preserves_types"),
    ("cp_any_merge", "one_result"),
    ("cp_unmet_self", "elaboration_preserves_types"),
    ("cp_either_branch", "elaboration_unique"),
    ("cp_method_without_self", "patterns_preserve_types"),
]


def source(name):
    lines = (FOLDER / f"{name}.cp").read_text("utf-8").splitlines()
    return "\n".join(line for line in lines if not line.startswith("--"))


def outcome(program):
    cp = calculus_named("cp")
    runner = running.runner_of(cp, None)
    with deep_stack():
        trace = running.evaluate(cp, runner, running.state_of(cp, runner, program))
    assert not trace.alternatives
    return trace.steps[-1].term if trace.steps[1:] else trace.ending


def answers(name, inputs):
    cp = calculus_named("cp")
    judgment = cp.judgments[name]
    metas = tuple(Meta(meta.name, meta.sort) for meta in judgment.metas)
    given, wanted = ([metas[n] for n in side] for side in (judgment.inputs, judgment.outputs))
    found, complete = (
        engine_of(cp).query(Call(name, metas), given, wanted).answers(inputs, INTERACTIVE)
    )
    assert complete
    return found


def test_every_example_is_tested():
    assert {path.stem for path in FOLDER.glob("*.cp")} == set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_prints_its_outcome(name, capsys):
    assert main(["run", "cp", "--file", str(FOLDER / f"{name}.cp")]) == 0
    assert capsys.readouterr() == (EXAMPLES[name] + "\n", "")


@pytest.mark.parametrize("name", ["dependency", "impredicative", "prices"])
def test_an_example_is_typed_and_reduced_by_the_target_alone(name):
    cp = calculus_named("cp")
    with deep_stack():
        program = running.state_of(cp, running.runner_of(cp, None), source(name))
        [(term, type_)] = answers("program_elaboration", program)
        empties = [(cp.syntax.by_sort[sort][0].tag,) for sort in ("D", "G")]
        assert answers("inference", (*empties, term)) == [(type_,)]
        result = Meta("v", "term", "value")
        start = Meta("e", "term")
        reduction = engine_of(cp).query(Call("steps", (start, result)), [start], [result])
        [(value,)], complete = reduction.answers((term,), EVALUATING)
        assert (show_term(cp, value), complete) == (EXAMPLES[name], True)


@pytest.mark.parametrize("program", OUTCOMES)
def test_a_program_has_its_outcome(program):
    assert outcome(program) == OUTCOMES[program]


def test_the_target_casts_an_operand(capsys):
    assert main(["query", "fiplus_primitives", "empty; empty |- (7 ,, false) * 2 => Int"]) == 0
    assert main(["run", "fiplus_primitives", "(7 ,, false) * 2"]) == 0
    assert "--> 14 " in capsys.readouterr().out


def test_a_dependency_must_be_met():
    alone = source("dependency").replace("@(Weight & Tilt), tilts, weights", "@Tilt, tilts")
    assert outcome(alone) == "error: missing: Ball.weight"


def test_a_loop_ends_unknown():
    assert outcome("(new trait [self : {a : Int}] => {a = a}).a") == "unknown"


@pytest.mark.parametrize(("name", "theorem"), BUGS)
def test_the_search_refutes_a_planted_bug(name, theorem):
    calculus = load_one(f"{ROOT}/tests/calculi/cp_mutants.rules:{name}")
    # A theorem that is known to be false would get a longer search.
    claim = replace(calculus.theorems[theorem], expected=True)
    result = check_theorem(calculus, claim, Settings(0, engines=("random",)))
    assert result.verdict == Verdict.REFUTED
