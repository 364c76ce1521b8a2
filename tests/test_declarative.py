"""Judgments with cut-like rules: derivations, finite models, and the checks on both."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from random import Random

import pytest
from support import ROOT

from refute.check.asking.goals import query
from refute.check.evidence.certify import Certifier
from refute.check.evidence.explain import confirm
from refute.check.results import Settings, Verdict
from refute.check.theorem import check_theorem
from refute.compiled import engine_of
from refute.core.calculus import Status
from refute.core.terms import deep_stack
from refute.declarative import Decider, cut_like
from refute.declarative.plans import builder
from refute.elaborate import read_goal, read_term
from refute.elaborate.stages import with_rule
from refute.project import Library
from refute.reference import Interpreter
from refute.reference.claimed import Inference
from refute.reference.inferences import checked
from refute.reference.models import Model, refutes
from refute.report.data import check_to_json, results_from_json
from refute.report.goals import query_report
from refute.report.lines import plain

VARIATIONS = """
calculus no_dist extends bcd
drop D-Dist
theorem distributes
  (A -> B) & (A -> C) <: A -> B & C

calculus no_top_arrow extends bcd
drop D-TopArrow

calculus both_ways extends bcd
theorem equivalent
  A <= B  iff  A <: B

calculus both_ways_covariant extends bcd_covariant
theorem equivalent
  A <= B  iff  A <: B

calculus decided extends bcd
judgment decider  A <:: B  %decides declarative

  A <= B
  ------- By
  A <:: B

calculus poly extends fiplus
theorem sound
  D |- A <= B  implies  D |- A <: B

calculus no_top_var extends poly
drop DS-topVar

calculus detour
syntax
  sort point p, q, r ::= a | b | c | up p

judgment path  p ~> q

  p ~> q    q ~> r
  ---------------- Trans
  p ~> r

  --------- Up
  p ~> up p

  ------------ Down
  up up a ~> b

calculus logic
syntax
  sort formula P, Q, R ::= a | b | P -> Q  %right 10

judgment provable  |- P

  -------------- K
  |- P -> Q -> P

  |- P -> Q    |- P
  ----------------- MP
  |- Q

calculus renaming
syntax
  names x, y of term
  sort term e ::= x | stop | \\x. e  %bind x in e

judgment leads  e1 => e2

  e1 => e2    e2 => e3
  -------------------- Trans
  e1 => e3

  ---------- Open
  \\x. x => y
"""
NEEDS_DIST = {"A": "(Int -> Int) & (Int -> Int -> Int)", "B": "Int -> Int & (Int -> Int)"}


@cache
def calculi():
    text = (ROOT / "examples/subtyping.rules").read_text("utf-8") + VARIATIONS
    return {calculus.name: calculus for calculus in Library().load_text(text)}


def check(name, theorem, cases=200):
    calculus = calculi()[name]
    settings = Settings(cases=cases, engines=("random",))
    return check_theorem(calculus, calculus.theorems[theorem], settings)


def evidence(name, goal):
    """The judgment, arguments and unchecked evidence for a goal."""
    calculus = calculi()[name]
    call = read_goal(calculus, goal)
    args = tuple(builder(calculus.syntax, arg)({}) for arg in call.args)
    decider = Certifier(calculus)._deciders[call.judgment]
    with deep_stack():
        return call.judgment, args, decider.decide(args, thorough=True)


def test_only_judgments_that_guess_a_middle_term_are_taken():
    assert [j.name for j in cut_like(calculi()["bcd"])] == ["declarative"]
    assert [j.name for j in cut_like(calculi()["logic"])] == ["provable"]


@pytest.mark.parametrize(
    ("name", "goal", "status"),
    [
        ("bcd", "{A} <: {B}".format(**NEEDS_DIST), "yes"),
        ("no_dist", "{A} <: {B}".format(**NEEDS_DIST), "no"),
        ("bcd", "Int <: Int -> Int -> Top & Top", "yes"),
        ("bcd", "Int -> Int <: Top -> Int", "no"),
        ("bcd", "not Top <: Int", "yes"),
        ("poly", "empty, X * Bot |- Top <: X", "yes"),
        ("no_top_var", "empty, X * Bot |- Top <: X", "no"),
        ("poly", "empty, X * Top |- Top <: X", "no"),
        ("poly", "empty |- Int <: All X * Bot. {l : X}", "yes"),
        ("poly", "empty |- {l1 : Int} <: {l2 : Int}", "no"),
        ("poly", "empty |- X <: X", "no"),
        ("detour", "a ~> b", "yes"),
        ("detour", "a ~> c", "no"),
        ("logic", "|- b -> a -> b -> a", "yes"),
        ("logic", "|- a", "no"),
    ],
)
def test_goals_are_decided_with_evidence(name, goal, status):
    result = query(calculi()[name], goal)
    assert result.status == status
    assert result.derivations if status == "yes" else result.models


def test_with_neither_a_derivation_nor_a_model_the_goal_is_unknown(monkeypatch):
    monkeypatch.setattr("refute.declarative.finder.Finder.find", lambda *_: None)
    assert query(calculi()["bcd"], "Top <: Int").status is Status.UNKNOWN
    assert query(calculi()["bcd"], "not Top <: Int").status is Status.UNKNOWN


@pytest.mark.parametrize(
    ("name", "theorem"),
    [
        ("bcd", "sound"),
        ("bcd", "complete"),
        ("both_ways", "equivalent"),
        ("decided", "decider_sound"),
        ("poly", "sound"),
    ],
)
def test_true_theorems_pass_with_few_unknowns(name, theorem):
    result = check(name, theorem)
    assert result.verdict is Verdict.PASSED
    assert result.cases >= 200
    assert result.coverage[0].unknown <= 2


@pytest.mark.parametrize("name", ["bcd_covariant", "no_top_arrow", "no_top_var"])
def test_an_unsound_algorithm_is_refuted_by_a_model(name):
    result = check(name, "sound", 2_000)
    assert result.verdict is Verdict.REFUTED
    assert result.counterexample.models
    assert results_from_json(json.loads(json.dumps(check_to_json([result])))) == [result]


def test_an_incomplete_algorithm_is_refuted_by_a_derivation():
    found = check("bcd_covariant", "complete", 2_000).counterexample
    assert found.derivations[0].rule.startswith("D-")
    assert check("both_ways_covariant", "equivalent", 2_000).verdict is Verdict.REFUTED


def test_without_distributivity_a_counterexample_to_soundness_is_confirmed():
    assert check("no_dist", "distributes").counterexample.models[0].sizes == {"type": 4}
    calculus = calculi()["no_dist"]
    sound = calculus.theorems["sound"]
    values = {m: read_term(calculus, NEEDS_DIST[m.name], "type") for m in sound.conclusion.args}
    found = confirm(calculus, sound.hypotheses, sound.conclusion, values)
    assert found.models[0].sizes == {"type": 4}


def test_a_model_is_shown():
    text = plain(query_report(query(calculi()["bcd"], "Top <: Int")))
    assert "A finite model against Top <: Int" in text
    assert "type has the elements 0, 1" in text
    assert "A <: B" in text


def test_the_decider_agrees_with_the_algorithm():
    calculus, random = calculi()["bcd"], Random(0)

    def text(nodes):
        if nodes < 2:
            return random.choice(["Int", "Int", "Top"])
        left = random.randrange(1, nodes)
        return f"({text(left)} {random.choice(['->', '&'])} {text(nodes - left)})"

    engine = engine_of(calculus)
    engine.restart()
    goals = [read_goal(calculus, f"?A {sign} ?B") for sign in ("<:", "<=")]
    declarative, algorithm = (engine.query(goal, goal.args) for goal in goals)
    seen = []
    with deep_stack():
        for _ in range(200):
            pair = [read_term(calculus, text(random.randrange(1, 7)), "type") for _ in "AB"]
            seen.append(declarative.holds(pair))
            assert seen[-1] in (algorithm.holds(pair), Status.UNKNOWN)
    assert min(seen.count(Status.YES), seen.count(Status.NO)) > 40
    assert seen.count(Status.UNKNOWN) <= 10


def test_a_result_does_not_depend_on_what_ran_before():
    first = check("bcd_covariant", "sound")
    check("bcd_covariant", "complete")
    assert replace(check("bcd_covariant", "sound"), seconds=0) == replace(first, seconds=0)


def test_a_wrong_step_is_rejected():
    interpreter = Interpreter(calculi()["bcd"])
    _, args, claim = evidence("bcd", "Top -> Int <: Int -> Int")
    assert checked(interpreter, claim).rule == "D-Arrow"
    assert checked(interpreter, replace(claim, args=args[::-1])) is None
    assert checked(interpreter, replace(claim, premises=claim.premises[::-1])) is None
    assert checked(interpreter, replace(claim, premises=())) is None
    _, _, distributed = evidence("bcd", "{A} <: {B}".format(**NEEDS_DIST))
    assert checked(Interpreter(calculi()["no_dist"]), distributed) is None


def test_a_false_side_premise_is_rejected():
    calculus = calculi()["poly"]
    _, args, claim = evidence("poly", "empty, X * Top |- X <: X")
    empty = read_term(calculus, "empty", "D")
    forged = replace(claim, args=(empty, *args[1:]), values={**claim.values, "D": empty})
    assert checked(Interpreter(calculus), claim)
    assert checked(Interpreter(calculus), forged) is None


def test_a_wrong_model_is_rejected():
    judgment, args, model = evidence("no_dist", "{A} <: {B}".format(**NEEDS_DIST))
    calculus = calculi()["no_dist"]
    assert refutes(calculus, model, judgment, args)
    assert not refutes(calculi()["bcd"], model, judgment, args)
    assert not refutes(calculus, model, judgment, args[::-1])
    assert not refutes(calculus, replace(model, operations={}), judgment, args)
    assert not refutes(calculus, Model({}, {}, {judgment: frozenset()}), judgment, args)


def test_a_model_tells_names_apart_only_where_binders_are_fresh():
    calculus = calculi()["renaming"]
    assert query(calculus, "\\x. x => y").status is Status.YES
    judgment, args, model = evidence("renaming", "y => stop")
    assert refutes(calculus, model, judgment, args)
    [_, opening] = calculus.judgments[judgment].rules
    # The same rule, but the bound name also stands free in it.
    bound = opening.conclusion[0].args[0]
    named = replace(opening, conclusion=(opening.conclusion[0], bound.body))
    other = with_rule(calculus, calculus.judgments[judgment], opening, named)
    variable = bound.body.tag
    apart = Model(
        {"term": 2, "x": 2},
        {
            p.tag: {(): 0, (0,): 0, (1,): int(p.tag == variable)}
            for p in other.syntax.by_sort["term"]
        },
        {judgment: frozenset({(0, 0)})},
        {args[0][1]: 1},
    )
    assert not apart.is_true(judgment, args)
    assert not refutes(other, apart, judgment, args)


@pytest.mark.parametrize("lie", ["model", "derivation"])
def test_confirmation_does_not_trust_the_decider(monkeypatch, lie):
    calculus = calculi()["bcd"]
    theorem = calculus.theorems["sound" if lie == "model" else "complete"]
    texts = NEEDS_DIST if lie == "model" else {"A": "Top", "B": "Int"}
    values = {m: read_term(calculus, texts[m.name], "type") for m in theorem.conclusion.args}

    def decide(self, args, thorough=False):
        if lie == "model":
            return Model({}, {}, {"declarative": frozenset()})
        return Inference("declarative", args, calculus.judgments["declarative"].rules[0], {}, ())

    monkeypatch.setattr(Decider, "decide", decide)
    assert confirm(calculus, theorem.hypotheses, theorem.conclusion, values) is None


def test_z3_is_imported_only_for_a_model():
    program = (
        "import sys; from refute.project import Library;"
        "from refute.check.asking.goals import query;"
        "c = Library().one('examples/subtyping.rules:bcd');"
        "print(query(c, 'Int <: Int -> Top').status, 'z3' in sys.modules);"
        "print(query(c, 'Top <: Int').status, 'z3' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.split() == ["yes", "False", "no", "True"]


def test_without_distributivity_the_default_search_refutes_soundness():
    calculus = calculi()["no_dist"]
    result = check_theorem(calculus, calculus.theorems["sound"], Settings())
    assert result.counterexample.models
