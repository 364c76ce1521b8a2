import multiprocessing
import os
import signal
import threading

import pytest

from refute.check.jobs.runner import Job, run_jobs, select_jobs
from refute.check.jobs.workers import Finished, Running
from refute.check.results import Result, Settings, Verdict
from refute.core.calculus import Calculus, Theorem
from refute.core.errors import RefuteError
from refute.core.logic import And
from refute.core.syntax import Syntax

EMPTY = Calculus("empty", Syntax({}, {}, {}), {}, {})


def jobs_named(*names):
    return [Job(EMPTY, Theorem(name, (), And(())), "empty") for name in names]


def act_by_name(calculus, theorem, settings, progress):
    match theorem.name:
        case "raises":
            raise ValueError("no good")
        case "exits":
            os._exit(7)
        case "is_killed":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hangs":
            progress(42)
            threading.Event().wait()
    return Result(calculus.name, theorem.name, None, True, Verdict.PASSED, seed=settings.seed)


def results_of(jobs, processes):
    events = run_jobs(jobs, Settings(seed=5), act_by_name, processes)
    finished = {event.index: event.result for event in events if isinstance(event, Finished)}
    return [finished[index] for index in range(len(jobs))]


@pytest.mark.parametrize("processes", [1, 2, 8])
def test_trouble_costs_only_its_own_theorem(processes):
    results = results_of(jobs_named("a", "raises", "exits", "b", "is_killed", "c"), processes)
    assert [r.theorem for r in results if r.verdict == Verdict.PASSED] == ["a", "b", "c"]
    reasons = [r.reason for r in results if r.verdict == Verdict.ERROR]
    assert reasons[0].startswith("ValueError: no good")
    assert reasons[1:] == [
        "the worker process exited with status 7",
        "the worker process was ended by signal 9",
    ]
    assert {r.seed for r in results} == {5}


def test_progress_is_reported_and_closing_leaves_no_worker():
    before = set(multiprocessing.active_children())
    events = run_jobs(jobs_named("hangs", "hangs", "a"), Settings(), act_by_name, 2)
    next(event for event in events if event == Running({0: 42, 1: 42}))
    events.close()
    assert set(multiprocessing.active_children()) == before


def test_a_project_is_found_from_inside_it(tmp_path, monkeypatch, trees_text):
    (tmp_path / "spec").mkdir()
    (tmp_path / "notes").mkdir()
    (tmp_path / "spec" / "trees.rules").write_text(trees_text)
    monkeypatch.chdir(tmp_path / "notes")
    assert [job.theorem.name for job in select_jobs([])] == ["involution", "symmetric"]


def test_overlapping_targets_give_each_theorem_once(stlc_file):
    jobs = select_jobs([stlc_file, f"{stlc_file}:simple"], ["progress"])
    assert [job.target.removeprefix(stlc_file) for job in jobs] == [
        ":simple",
        ":simple_any_order",
        ":simple_no_argument_step",
    ]


def test_every_theorem_that_is_asked_for_must_exist(stlc_file):
    with pytest.raises(RefuteError, match="did you mean `preservation`"):
        select_jobs([stlc_file], ["progress", "preservaton"])
