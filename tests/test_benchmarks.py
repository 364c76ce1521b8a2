"""The arithmetic and the bookkeeping of the benchmarks. Nothing here is timed."""

from dataclasses import replace
from random import Random

import by_hand
import pytest
from bug_hunt import refute_server
from bug_hunt.records import BenchmarkError, Results, Run
from bug_hunt.redex_side import best_runs
from bug_hunt.redex_terms import productions
from bug_hunt.refute_side import ENCODINGS, saved_refute
from bug_hunt.summary import Row, Side, target_table
from throughput import count_with_mean

from refute.core.terms import size
from refute.elaborate import read_term
from refute.project import Library

BLANK = Run("refute", "stlc-1", "default", 0, 10, None, 0, 1, 50, "1")


def side(*times, **fields):
    return Side([replace(BLANK, seed=n, seconds=t, **fields) for n, t in enumerate(times)], 10)


def test_a_miss_or_a_late_find_counts_as_the_limit_and_nothing_as_less_than_a_tick():
    assert side(1, None, 10.5).seconds == 7
    assert len(side(1, None, 10.5).finds) == 1
    assert side(0.0).seconds == 0.001


def test_the_summary():
    rows = [
        Row("stlc-1", side(None, None), side(0.05, 0.15, size=5, known_size=5)),
        Row("stlc-2", side(1, 2), side(2, None, size=5, known_size=9)),
        Row("stlc-3", side(), side(1, 1, size=6, known_size=5)),
    ]
    sound = {"stlc": side(None, verdict="passed").runs, "rbtrees": side(1, verdict="refuted").runs}
    table = target_table(rows, sound)
    assert "| 5.0 over 2 bugs |" in table  # 100 times faster, and 4 times slower.
    assert "Refute | 2 of 3 at every seed, 3 at some seed" in table
    assert "Redex | 1 of 2 at every seed, 1 at some seed" in table
    assert "1 of 3 at most seeds, 1 at every seed" in table
    assert "1 in 2 runs of 2 models, 1 passed" in table


@pytest.mark.parametrize(
    ("times", "chosen"),
    [
        ({"typed": [2] * 10, "ordered": [0.1]}, ["ordered"]),
        ({"typed": [0.01] + [3] * 9, "adhoc": [0.03] * 10}, ["adhoc"] * 10),
        ({"typed": [0.5] * 10, "enum": [3] + [0.01] * 9}, ["enum"] * 10),
        ({"adhoc": [99, 4] + [99] * 8}, ["adhoc"] * 10),
        ({}, ["typed", "adhoc", "enum"] * 3 + ["typed"]),
    ],
)
def test_redex_gets_its_best_generator(times, chosen):
    def search(generator, seed, limit):
        needed = times.get(generator, [99] * 10)[seed]
        return replace(BLANK, generator=generator, seconds=needed if needed <= limit else None)

    assert [run.generator for run in best_runs(search, 10, 10)] == chosen


def test_resuming_trusts_no_shorter_miss_and_mixes_no_versions(tmp_path):
    path = tmp_path / "runs.jsonl"
    for run in (BLANK, replace(BLANK, seed=1), replace(BLANK, version="2")):
        Results(path).add(run)
    results = Results(path)
    assert results.find("refute", "stlc-1", "default", 0, 5) == BLANK
    assert results.find("refute", "stlc-1", "default", 0, 20) is None
    assert [run.version for run in saved_refute(results, "stlc-1", 1, 10)] == ["2"]
    assert saved_refute(results, "stlc-1", 2, 10) == []
    path.write_text("{}\n")
    with pytest.raises(BenchmarkError, match=r"runs\.jsonl:1"):
        Results(path)


@pytest.mark.parametrize(
    ("model", "theirs", "ours"),
    [
        ("stlc", "((λ (a ((list int) → int)) a) (hd -1))", [r"(\a:list int -> int. a) (hd 1)"]),
        ("stlc-sub", "((λ (|a b| int) |a b|) (+ 0))", [r"(\a:int. a) (plus 0)"]),
        ("poly-stlc", "(λ (a (list int)) (((hd @ int) a) 0))", [r"\a:list int. hd<int> a 0"]),
        ("rbtrees", "(B E (s O) E)", ["B(E, S O, E)"]),
        (
            "list-machine",
            "((l0 : (begin (fetch-field v0 0 a) halt) end) (l0 : (v0 : (list nil) empty) empty))",
            ["start: {head arg a; halt} end", "start: {arg: list nil, empty} empty"],
        ),
    ],
)
def test_both_tools_terms_are_sized_alike(model, theirs, ours):
    calculus = Library().one(str(ENCODINGS / f"{model.replace('-', '_')}.rules"))
    assert productions(f"{model}-1", theirs) == sum(size(read_term(calculus, t)) for t in ours)


def test_small_terms_do_not_count_toward_the_rate_at_a_mean_size():
    assert [count_with_mean([2, 30, 10, 20], mean) for mean in (15.5, 20, 31)] == [4, 3, 0]


def test_the_check_written_by_hand_passes_its_terms_and_sees_a_planted_bug(monkeypatch):
    random = Random(0)
    terms = [by_hand.random_term(random, (), by_hand.random_type(random), 6) for _ in range(300)]
    assert all(map(by_hand.is_sound, terms))
    monkeypatch.setattr(by_hand, "substitute", lambda term, index, closed: closed)
    assert not all(map(by_hand.is_sound, terms))


def test_the_server_loads_a_model_and_the_layers_that_it_names():
    assert refute_server.load("redex_stlc").name == "redex_stlc"
