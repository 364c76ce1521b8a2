"""The SMT engine: its encoder beside the reference interpreter, its verdicts beside enumeration."""

import re
import subprocess
import sys
from dataclasses import replace
from random import Random

import pytest
from support import ROOT, calculus_named

from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.compiled import engine_of
from refute.core.calculus import Status
from refute.core.logic import And, Call, Meta, Not, free_metas, instantiate, memberships
from refute.core.terms import deep_stack, height
from refute.notation import show_term
from refute.project import Library
from refute.reference import Interpreter
from refute.search.cases import Judge, Outcome
from refute.search.claims import claims_of
from refute.search.enumerate import Enumeration
from refute.search.smt import SmtSearch, engine, sat
from refute.search.smt.circuit import Circuit
from refute.search.smt.encoding import Encoding, subject_of
from refute.search.smt.plans import NotApplicableError, Planner
from refute.search.smt.trees import Trees, pools_of
from refute.search.smt.unroll import Unroller
from refute.search.smt.values import Values

SUBTYPING = ROOT / "examples" / "subtyping.rules"

DEEP_BUG = """
calculus deep_bug extends bcd

judgment disjoint

  --------------------------------------------- J-Planted
  A1 -> A2 -> A3 -> Int * B1 -> B2 -> B3 -> Int
"""

CORNERS = """
calculus corners

syntax
  names x, y of term
  names l
  integers i, j
  sort term e ::= x | i | nil | s(e) | {l = e} | \\x. e  %bind x in e

judgment grows  grows e

  grows s(e)
  ---------- Grow
  grows e

judgment apart  e1 # e2

  ---------- Apart
  nil # s(e)

  l1 != l2
  --------------------- Labels
  {l1 = e1} # {l2 = e2}

  e2 # e1
  ------- Swap
  e1 # e2

judgment liar  liar e

  not liar e
  ---------- Liar
  liar e

judgment inside  e ~> e'  %out e'

  ------------ Open
  (\\x. e) ~> e

function weight  weight(e) = i
  weight(s(e)) = `i * 2`  if  weight(e) = i
  weight(j) = `6 / j`
  weight(\\x. e) = 0  if  x notin e
  weight(e) = 1

function guarded  guarded(e) = i
  guarded(e) = 1  if  grows e
  guarded(e) = 0

theorem cut_conclusion
  grows e

theorem cut_negation
  not grows e

theorem cut_clause
  guarded(e) = 0

theorem paradox
  not liar e

theorem escaping
  e ~> e'
  ========
  e' = nil

theorem irreflexive
  not e # e

theorem symmetric
  e1 # e2
  =======
  e2 # e1

theorem vacuous
  e # e
  =======
  e = nil

theorem light
  weight(e) = i
  =============
  `i < 20`
"""


@pytest.fixture(autouse=True)
def _deep():
    with deep_stack():
        yield


def load(name):
    if name == "corners":
        return Library().load_text(CORNERS)[-1]
    if name == "deep_bug":
        return Library().load_text(SUBTYPING.read_text("utf-8") + DEEP_BUG)[-1]
    if name == "bcd":
        return Library().one(f"{SUBTYPING}:bcd")
    if name == "simple":
        return Library().one(f"{ROOT / 'examples' / 'stlc.rules'}:simple")
    if name == "manual":
        blocks = re.findall(
            r"```rules\n(.*?)```", (ROOT / "docs/language.md").read_text("utf-8"), re.S
        )
        return next(c for c in Library().load_text("\n".join(blocks)) if c.name == "small")
    return calculus_named(name)


def judge_of(calculus, theorem):
    return Judge(calculus, claims_of(calculus, calculus.theorems[theorem])[0])


def first_failure(search):
    return next(filter(None, search.run()), None)


def searched(calculus, theorem, up_to, effort="full"):
    search = SmtSearch(judge_of(calculus, theorem), up_to, effort)
    return first_failure(search), search.tally


def random_model(circuit, random):
    bias = random.choice((0.1, 0.25, 0.45))
    return {bit: random.random() < bias for bit in circuit.inputs}


def test_a_bug_that_needs_height_four_is_found_there():
    calculus = load("deep_bug")
    failure, tally = searched(calculus, "disjointness_sound", 3)
    assert (failure, tally.height, tally.met) == (None, 3, True)
    failure, tally = searched(calculus, "disjointness_sound", 4)
    assert max(map(height, failure.values())) == 4
    assert tally.height == 3
    theorem = calculus.theorems["disjointness_sound"]
    result = check_theorem(calculus, theorem, Settings(engines=("smt",), height=4))
    assert (result.verdict, result.engine) == (Verdict.REFUTED, "smt")


@pytest.mark.parametrize(
    ("name", "up_to", "expected"),
    [
        ("bcd", 3, {"split", "algorithmic", "disjoint", "ordinary"}),
        ("lambda_i", 2, {"typed_reduction", "principal", "step", "consistent_alg"}),
        ("fiplus", 3, {"split", "subtyping_alg", "top_like", "disjoint"}),
        ("simple", 3, {"typing", "step"}),
        ("manual", 3, {"typing", "step", "arity", "steps"}),
        ("corners", 3, {"weight", "apart"}),
    ],
)
def test_the_circuit_gives_the_answers_of_the_reference_interpreter(name, up_to, expected):
    calculus = load(name)
    syntax, compiled, random = calculus.syntax, engine_of(calculus), Random(1)
    reference, answered = Interpreter(calculus), set()
    for judgment in calculus.judgments.values():
        if judgment.name not in expected and judgment.kind != "lookup":
            continue
        procedure = Planner(compiled.modes).procedure(
            compiled.program[judgment.name], judgment.inputs
        )
        metas = [Meta(f"m{i}", sort) for i, sort in enumerate(judgment.sorts)]
        values = Values(circuit := Circuit())
        trees = Trees(syntax, pools_of(syntax, judgment.sorts, (), ()), values)
        roots = tuple(trees.any_term(metas[i].sort, up_to) for i in judgment.inputs)
        listed, more = Unroller(syntax, values, 3 if judgment.closure_of else 20).call(
            procedure, roots
        )
        # Most random arguments have no answer, so those that have one get their own quota.
        quota = {True: 25, False: 15}
        for _ in range(400):
            if max(quota.values()) <= 0:
                break
            model = random_model(circuit, random)
            rows = [answer.row for answer in listed if circuit.value(answer.surely, model)]
            quota[bool(rows)] -= 1
            if quota[bool(rows)] < 0:
                continue
            terms = [values.decode(root, model) for root in roots]
            given = dict(zip([metas[i] for i in judgment.inputs], terms, strict=True))
            outcome = reference.solve(Call(judgment.name, tuple(metas), True), given)
            true = {tuple(a.values[metas[i]] for i in judgment.outputs) for a in outcome.answers}
            sure = {tuple(values.decode(value, model) for value in row) for row in rows}
            doubtful = sum(circuit.value(answer.maybe, model) for answer in listed) > len(rows)
            if doubtful or circuit.value(more, model):
                assert sure <= true, given
            else:
                assert sure == true, (judgment.name, given)
            if sure:
                answered.add(judgment.name)
    assert answered >= expected


@pytest.mark.parametrize("name", ["lambda_i", "fiplus", "simple"])
def test_claims_on_concrete_cases_end_as_in_the_reference_interpreter(name):
    calculus, random, met, unknown = load(name), Random(2), 0, 0
    reference = Interpreter(calculus, 20_000)
    for theorem in calculus.theorems.values():
        judge = judge_of(calculus, theorem.name)
        try:
            encoding = Encoding(subject_of(judge), 3)
        except NotApplicableError:
            continue
        encoding.grow_roots()
        assumed = (*memberships(judge.roots), *judge.claim.hypotheses)
        for _ in range(24 if encoding.roots else 0):
            case = encoding.decode(random_model(encoding.circuit, random))
            found = encoding.conditions(tuple(map(encoding.values.constant, case)))
            given = dict(zip(judge.roots, case, strict=True))
            failing = (*assumed, Not(judge.claim.conclusion))
            for bit, parts in ((found.met, assumed), (found.fails, failing)):
                status = reference.holds(And(parts), given)
                holds = encoding.circuit.value(bit, {})
                if status is Status.UNKNOWN:
                    # Only a program that runs for ever, and the encoding must leave it open too.
                    assert any("fix" in show_term(calculus, term) for term in case)
                    unknown += 1
                    assert not holds
                    assert encoding.circuit.value(found.may_fail, {})
                else:
                    assert status is (Status.YES if holds else Status.NO)
            met += encoding.circuit.value(found.met, {})
    assert met >= 5
    assert unknown <= 2


def broken(calculus, judgments, random):
    """One rule is dropped, loses a premise, or has one metavariable for another in a premise."""
    judgment = calculus.judgments[random.choice(judgments)]
    rules = list(judgment.rules)
    rule = rules.pop(random.randrange(len(rules)))
    if premises := list(rule.premises):
        premise = premises.pop(random.randrange(len(premises)))
        old = random.choice(free_metas(premise))
        others = [m for m in free_metas(*rule.conclusion) if m.sort == old.sort and m != old]
        if others and random.random() < 0.6:
            premises.append(instantiate(premise, {old: random.choice(others)}))
        rules.append(replace(rule, premises=tuple(premises)))
    changed = replace(judgment, rules=tuple(rules))
    return replace(calculus, judgments={**calculus.judgments, judgment.name: changed})


@pytest.mark.parametrize(
    ("name", "theorem", "mutants", "judgments"),
    [
        ("bcd", "transitive", 9, ["algorithmic", "top_like"]),
        ("bcd", "disjointness_sound", 5, ["algorithmic", "top_like", "disjoint"]),
        ("lambda_i", "subtyping_transitive", 5, ["subtyping"]),
        ("lambda_i", "disjoint_alg_sound", 3, ["subtyping", "top_like", "disjoint_alg"]),
    ],
)
def test_smt_and_enumeration_agree_on_sound_and_broken_rules(name, theorem, mutants, judgments):
    sound, random, endings = load(name), Random(3), []
    for calculus in [sound, *(broken(sound, judgments, random) for _ in range(mutants))]:
        failure, tally = searched(calculus, theorem, 2)
        if tally.note and tally.note.startswith("does not apply"):
            continue
        enumeration = Enumeration(judge_of(calculus, theorem), 2, None)
        assert (failure is None) == (first_failure(enumeration) is None)
        assert (tally.height == 2) == (failure is None)
        endings.append(failure is None)
    assert endings[0]
    assert not all(endings)


@pytest.mark.parametrize("theorem", ["cut_conclusion", "cut_negation", "cut_clause", "paradox"])
def test_a_cut_is_neither_coverage_nor_a_failure(theorem):
    failure, tally = searched(load("corners"), theorem, 2)
    assert (failure, tally.height, tally.met) == (None, None, False)
    assert "undecided" in tally.note


def test_a_bound_name_that_escapes_is_not_covered():
    _, tally = searched(load("corners"), "escaping", 2)
    assert tally.height == 1


@pytest.mark.parametrize("theorem", ["irreflexive", "symmetric"])
def test_a_rule_that_loops_is_still_decided(theorem):
    failure, tally = searched(load("corners"), theorem, 3)
    assert (failure, tally.height, tally.met) == (None, 3, True)
    assert "at most 3 free names" in tally.note
    assert "integers among -1 to 2" in tally.note


def test_arithmetic_leaves_the_integers_that_roots_range_over():
    failure, tally = searched(load("corners"), "light", 4)
    assert tally.height == 2
    assert 24 in failure.values()


def test_hypotheses_that_nothing_meets_are_no_pass():
    calculus = load("corners")
    _, tally = searched(calculus, "vacuous", 3)
    assert (tally.height, tally.met) == (3, False)
    result = check_theorem(calculus, calculus.theorems["vacuous"], Settings(engines=("smt",)))
    assert result.verdict is Verdict.INCONCLUSIVE


def test_a_solver_out_of_resources_is_not_coverage(monkeypatch):
    answers, attempt = [], sat.Problem.attempt
    monkeypatch.setattr(
        sat.Problem, "attempt", lambda *args: answers.append(attempt(*args)) or answers[-1]
    )
    monkeypatch.setitem(engine.BUDGETS, "full", engine.Budget(4, 10**6, 10**6))
    failure, tally = searched(load("bcd"), "transitive", 4)
    assert answers[-1] is None
    assert (failure, tally.height) == (None, 3)
    assert tally.note == "height 4 is beyond the solver's resource limit"


def test_an_encoder_out_of_work_is_not_coverage(monkeypatch):
    monkeypatch.setitem(engine.BUDGETS, "full", engine.Budget(4, 2_000, 10**9))
    _, tally = searched(load("bcd"), "transitive", 4)
    assert (tally.height, tally.note) == (2, "height 3 is too large to unroll")


def test_pausing_the_encoder_changes_nothing(monkeypatch):
    monkeypatch.setattr(engine, "_UNROLLING_SLICE", 100)
    search = SmtSearch(judge_of(load("bcd"), "transitive"), 3, "full")
    slices = list(search.run())
    assert len(slices) > 20
    assert not any(slices)
    assert search.tally.height == 3


def test_a_model_that_the_judge_rejects_ends_coverage(monkeypatch):
    judge = judge_of(load("corners"), "light")
    monkeypatch.setattr(judge, "judge", lambda case: (Outcome.HOLDS, {}))
    search = SmtSearch(judge, 4, "full")
    assert first_failure(search) is None
    assert search.tally.height == 2
    assert "not confirmed" in search.tally.note


def test_where_it_does_not_apply_it_says_why_without_loading_z3():
    script = (
        "import sys\n"
        "from refute.project import Library\n"
        "from refute.search.cases import Judge\n"
        "from refute.search.claims import claims_of\n"
        "from refute.search.smt import SmtSearch\n"
        "bcd = Library().one(sys.argv[1])\n"
        "search = SmtSearch(Judge(bcd, claims_of(bcd, bcd.theorems['complete'])[0]), 3, 'full')\n"
        "print(list(search.run()), search.tally.height, 'z3' in sys.modules, search.tally.note)\n"
    )
    command = [sys.executable, "-c", script, f"{SUBTYPING}:bcd"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed == "[] None False does not apply: rule D-Trans has to guess `B`\n"


def test_a_negated_judgment_with_outputs(trees_text):
    theorem = "\ntheorem mirrored\n  not t ~> u\n  ===\n  not u ~> t\n"
    (calculus,) = Library().load_text(trees_text + theorem)
    settings = Settings(height=3, engines=("smt",))
    result = check_theorem(calculus, calculus.theorems["mirrored"], settings)
    assert (result.verdict, result.height) == (Verdict.PASSED, 3)
