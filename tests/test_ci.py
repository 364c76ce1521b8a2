"""Shards and their merging, reports for CI services, interruptions, and several machines."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import pytest

from refute.check import theorem
from refute.check.jobs.runner import select_jobs
from refute.check.results import Shard
from refute.check.shards import fingerprint, positions_in
from refute.cli import main

ROOT = Path(__file__).parent.parent
QUICK = ("--cases", "60", "--engine", "random", "-j", "1")
FALSE = '\ntheorem flat  %cite "<b>&, 100%"\n  t ~> u\n  ======\n  u = leaf\n'
EXAMPLE = "\nexample first\n  leaf ~> leaf\n"


@pytest.fixture
def refute(capsys, tmp_path, monkeypatch, trees_text):
    """Runs a command line in a project with four theorems, of which `flat` is broken."""
    monkeypatch.chdir(tmp_path)
    Path("spec").mkdir()
    Path("spec/trees.rules").write_text(trees_text + FALSE + EXAMPLE)

    def run(*words):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def shard(refute, which, *words):
    file = f"shard-{which.replace('/', '-')}.json"
    Path(file).write_text(refute("check", *QUICK, "--shard", which, "--json", *words)[1])
    return file


def untimed(report):
    data = json.loads(report)
    return data | {"seconds": 0, "results": [each | {"seconds": 0} for each in data["results"]]}


@pytest.mark.parametrize("count", [1, 3, 10])
def test_the_shards_together_give_exactly_the_unsharded_run(refute, count):
    refute("init")
    Path("properties/regressions/trees").mkdir(parents=True)
    Path("properties/regressions/trees/newer.case").write_text("format 2\n")
    status, whole, _ = refute("check", *QUICK, "--seed", "7", "--json")
    files = [shard(refute, f"{i}/{count}", "--seed", "7") for i in range(count, 0, -1)]
    merged_status, merged, _ = refute("merge", *files, "--json")
    assert merged_status == status == 1
    assert untimed(merged) == untimed(whole)
    sizes = [len(json.loads(Path(file).read_text())["results"]) for file in files]
    assert (sum(sizes), max(sizes) - min(sizes) <= 1) == (9, True)


def test_merge_gives_the_same_account_as_check(refute):
    def account(out):
        return out[out.index("trees: flat") : out.rindex("(seed")]

    merged = refute("merge", shard(refute, "1/2"), shard(refute, "2/2"))[1]
    assert account(merged) == account(refute("check", *QUICK)[1])


def test_shards_do_not_depend_on_paths_or_on_the_order_of_targets(refute, monkeypatch):
    def dealt(*targets):
        jobs = select_jobs(targets)
        return fingerprint(jobs), {jobs[p].theorem.name for p in positions_in(Shard(2, 3), jobs)}

    refute("init")
    here = dealt("arith", "trees")
    monkeypatch.chdir("properties")
    assert dealt("../spec/trees.rules", str(Path("../spec/arith.rules").resolve())) == here


def test_an_empty_shard_passes(refute):
    status, out, _ = refute("check", "--shard", "9/9")
    assert (status, "Shard 9/9: no theorem" in out) == (0, True)


@pytest.mark.parametrize("which", ["0/2", "3/2", "1", "1/0", "a/b"])
def test_a_bad_shard_is_bad_input(refute, which):
    status, _, err = refute("check", "--shard", which)
    assert (status, "is not I/N" in err) == (2, True)


def test_merge_refuses_all_but_the_whole_of_one_run(refute):
    def complaint(*files):
        status, out, err = refute("merge", *files)
        assert (status, out) == (2, "")
        return err

    def edited(text):
        Path("edited.json").write_text(text)
        return complaint(first, "edited.json")

    first, second = shard(refute, "1/2"), shard(refute, "2/2")
    text = Path(second).read_text()
    data = json.loads(text)
    assert "1 shard missing: 2/2" in complaint(first)
    assert "given twice" in complaint(first, second, first)
    assert "is empty" in edited("")
    assert "edited.json:1:" in edited(text[:200])
    assert "not a report in format 1" in edited("[]")
    assert "'expected'" in edited(text.replace('"expected": true', '"expected": "true"'))
    assert "not those of shard 2/2" in edited(json.dumps(data | {"results": []}))
    assert "not the report of a shard" in edited(refute("check", *QUICK, "--json")[1])
    assert "number of shards" in complaint(first, shard(refute, "2/3"))
    assert "`seed`" in complaint(first, shard(refute, "2/2", "--seed", "1"))
    rules = Path("spec/trees.rules")
    rules.write_text(rules.read_text().replace("node(u2, u1)", "node(u1, u2)"))
    assert "rules or theorems" in complaint(first, shard(refute, "2/2"))


def test_junit(refute):
    assert refute("check", *QUICK, "--junit", "out/junit.xml")[0] == 1
    root = ElementTree.parse("out/junit.xml").getroot()
    assert [root.get(name) for name in ("tests", "failures", "errors")] == ["4", "1", "0"]
    case = root.find("testsuite/testcase[@name='flat']")
    assert (case.get("classname"), case.get("file")) == ("trees", "spec/trees.rules")
    assert "flat (<b>&, 100%)" in case.find("failure").text


def test_junit_survives_characters_that_xml_lacks(refute):
    Path("spec/trees.rules").rename("spec/\x1b.rules")
    refute("check", *QUICK, "--junit", "junit.xml")
    assert ElementTree.parse("junit.xml").find(".//testcase").get("file") == r"spec/\x1b.rules"


@pytest.mark.parametrize("path", ["spec", "spec/trees.rules/junit.xml"])
def test_an_unwritable_report_is_refused_before_the_search(refute, path):
    status, out, err = refute("check", "--junit", path)
    assert (status, out, path in err) == (2, "", True)


def test_annotations_are_on_the_theorems_line_and_leave_json_alone(refute, monkeypatch, tmp_path):
    rules = Path("spec/trees.rules").rename("spec/a,b.rules")
    number = rules.read_text().split("\n").index(FALSE.split("\n")[1]) + 1
    assert "::" not in refute("check", *QUICK)[1]
    forced = refute("check", *QUICK, "--github")[1].splitlines()
    assert forced[0] == "::stop-commands::" + forced[-2].strip(":")
    assert forced[-1].startswith(f"::error file=spec/a%2Cb.rules,line={number},title=trees%3A flat")
    assert "100%25): REFUTED%0A" in forced[-1]
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("GITHUB_WORKSPACE", str(tmp_path.parent))
    _, out, err = refute("check", *QUICK, "--json")
    assert len(json.loads(out)["results"]) == 4
    assert err.startswith(f"::error file={tmp_path.name}/spec/")
    assert refute("check", *QUICK, "--json", "--no-github")[2] == ""


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_whole_files_and_no_worker(refute, trees_text, interruption):
    Path("spec/trees.rules").write_text(trees_text.replace("\ntheorem", FALSE + "\ntheorem", 1))
    words = ["check", "--seconds", "120", "-j", "1", "--save", "--junit", "junit.xml"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-m", "refute", *words]
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        assert any("flat" in line for line in process.stdout)
        os.killpg(process.pid, interruption)
        out, err = process.stdout.read(), process.stderr.read()
    assert (process.returncode, err) == (130, "")
    assert "2 not checked (interrupted)" in out
    assert "trees: flat (<b>&, 100%): REFUTED" in out
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    root = ElementTree.parse("junit.xml").getroot()
    assert [root.get(name) for name in ("tests", "failures", "errors")] == ["3", "1", "2"]
    assert list(Path().rglob("*.tmp")) == []
    replayed = json.loads(refute("check", "--theorem", "flat", "--json")[1])["results"]
    assert replayed[0]["engine"] == "regression"


def test_an_interrupted_shard_does_not_merge(refute, monkeypatch):
    monkeypatch.setattr(
        theorem, "check_theorem", lambda *_: (os.kill(os.getppid(), signal.SIGTERM), signal.pause())
    )
    status, _, err = refute("merge", shard(refute, "1/1"))
    assert (status, "was interrupted, with 4 theorems to go" in err) == (2, True)


def test_an_interruption_while_writing_keeps_the_earlier_report(refute, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    file = shard(refute, "1/1")
    Path("junit.xml").write_text("earlier")
    monkeypatch.setattr(os, "replace", interrupt)
    assert refute("merge", file, "--junit", "junit.xml")[0] == 130
    assert (Path("junit.xml").read_text(), list(Path().rglob("*.tmp"))) == ("earlier", [])


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_worker_that_dies_costs_its_own_theorem_and_fails_the_run(
    refute, monkeypatch, trees_text, workers
):
    def die_on_one(calculus, stated, *rest, check=theorem.check_theorem):
        if stated.name == "involution":
            os.kill(os.getpid(), signal.SIGKILL)
        return check(calculus, stated, *rest)

    Path("spec/trees.rules").write_text(trees_text + EXAMPLE)
    monkeypatch.setattr(theorem, "check_theorem", die_on_one)
    status, out, _ = refute("check", *QUICK, "-j", workers, "--junit", "junit.xml")
    assert (status, "1 refuted, as expected; 1 passed; 1 ERROR" in out) == (1, True)
    (error,) = ElementTree.parse("junit.xml").findall(".//testcase[@name='involution']/error")
    assert "ended by signal 9" in error.text


def test_a_new_project_gets_the_scripts_and_workflow_used_here(refute):
    def script(*words):
        environment = os.environ | {"REFUTE": str(Path(sys.executable).with_name("refute"))}
        return subprocess.run(["bash", *words], capture_output=True, text=True, env=environment)

    refute("init")
    for name in ("ci/shard.sh", "ci/merge.sh", ".github/workflows/metatheory.yml"):
        assert Path(name).read_text() == (ROOT / name).read_text()
    assert "does not say where" in script("ci/setup.sh").stderr
    assert script("ci/shard.sh", "1/2", "nowhere").returncode == 2
    assert script("ci/shard.sh", "1/2", "trees", *QUICK).returncode == 0
    assert script("ci/merge.sh").returncode == 2
    assert script("ci/shard.sh", "2/2", "trees", *QUICK).returncode == 0
    assert script("ci/merge.sh").returncode == 1
    assert ElementTree.parse("reports/junit.xml").getroot().get("tests") == "4"


@pytest.mark.usefixtures("refute")
def test_theorems_run_on_socket_workers():
    serve = [sys.executable, "-u", "-m", "execnet.script.socketserver", "127.0.0.1:0"]
    # Each worker has a checkout of its own, as it would on another machine.
    with ExitStack() as servers:
        workers = []
        for name in ("one", "two"):
            Path(name, "spec").mkdir(parents=True)
            Path(name, "spec/trees.rules").write_text(Path("spec/trees.rules").read_text())
            server = subprocess.Popen(serve, cwd=name, stdout=subprocess.PIPE, text=True)
            servers.enter_context(server)
            servers.callback(server.kill)
            port = int(server.stdout.readline().rpartition(",")[2].strip(" )\n"))
            workers += ["--tx", f"socket=127.0.0.1:{port}//chdir={Path(name).resolve()}"]
        Path("pytest.ini").write_text("[pytest]\ntestpaths = spec\n")
        for name in ("one", "two"):
            Path(name, "pytest.ini").write_text(Path("pytest.ini").read_text())
        words = ["-v", "--dist", "load", *workers, "--refute-cases", "60", "--refute-save"]
        command = [sys.executable, "-m", "pytest", *words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert "1 failed, 3 passed" in done.stdout, done.stdout + done.stderr
    assert all(f"[gw{n}] [" in done.stdout for n in (0, 1))
    assert "trees: flat (<b>&, 100%): REFUTED" in done.stdout
    assert sorted(path.name.split("-")[0] for path in Path().glob("[ot]*/**/*.case")) == [
        "flat",
        "symmetric",
    ]
