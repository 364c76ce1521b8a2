import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from refute import __version__
from refute.cli import main

REFUTE = [sys.executable, "-m", "refute"]
FALSE = "\ntheorem flat\n  t ~> u\n  ======\n  u = leaf\n"
VACUOUS = "\ntheorem vacuous\n  never t\n  =======\n  t = leaf\n"
LOOPING = "\njudgment grows  grows t\n\n  grows node(t, leaf)\n  ------- Grow\n  grows t\n"


@pytest.fixture
def refute(capsys, tmp_path, monkeypatch, trees_text):
    """Runs a command line in a folder that holds trees.rules."""
    monkeypatch.chdir(tmp_path)
    Path("trees.rules").write_text(trees_text)

    def run(*words):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def append(text):
    with open("trees.rules", "a", encoding="utf-8") as file:
        file.write(text)


def test_version(refute):
    assert refute("--version") == (0, f"refute {__version__}\n", "")


def test_expected_counterexamples_are_shown_by_their_values(refute):
    status, out, err = refute("check", "trees.rules", "--cases", "100")
    assert (status, err) == (0, "")
    assert "involution (Lemma 1)  passed" in out
    assert "t = node(" in out
    assert "M-Node" not in out
    assert "1 passed; 1 refuted, as expected" in out
    assert "\x1b" not in out


@pytest.mark.parametrize("flags", [["--verbose"], ["--theorem", "symmetric"]])
def test_expected_counterexamples_are_explained_on_request(refute, flags):
    status, out, _ = refute("check", "trees.rules", "--cases", "100", *flags)
    assert status == 0
    assert "M-Node" in out


@pytest.mark.parametrize(("extra", "expected"), [(FALSE, 1), (VACUOUS, 3), (FALSE + VACUOUS, 1)])
def test_exit_status(refute, extra, expected):
    append(extra)
    assert refute("check", "trees.rules", "--cases", "100")[0] == expected


@pytest.mark.parametrize("target", ["odd 'name'.rules", "."])
def test_the_printed_command_reproduces_the_counterexample(refute, target):
    append(FALSE)
    Path("trees.rules").rename("odd 'name'.rules")
    _, first, _ = refute("check", target, "--seed", "4", "--cases", "100")
    (command,) = [line for line in first.splitlines() if "refute check" in line]
    status, second, _ = refute(*shlex.split(command)[1:])
    assert status == 1
    accounts = [out[out.index("trees: flat") : out.index(command)] for out in (first, second)]
    assert accounts[0] == accounts[1]
    assert "t = node(leaf, leaf)" in accounts[0]


def test_results_do_not_depend_on_the_number_of_workers(refute, stlc_file):
    runs = []
    for workers in ("1", "3"):
        _, out, _ = refute("check", stlc_file, "--json", "--cases", "60", "-j", workers)
        runs.append([result | {"seconds": 0} for result in json.loads(out)["results"]])
    assert len(runs[0]) == 12
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["check"], "not a Refute project"),
        (["check", "missing.rules"], "missing.rules"),
        (["check", "trees.rules", "--theorem", "symetric"], "did you mean `symmetric`"),
        (["check", "trees.rules", "--cases", "0"], "--cases"),
        (["check", "trees.rules", "--seconds", "nan"], "--seconds"),
        (["query", "trees.rules"], "either a GOAL or --file"),
        (["query", "trees.rules", "--json", "leaf ~>"], "error"),
        (["query", "trees.rules", "--file", "missing.txt"], "missing.txt"),
        (["list", "--python"], "need a TARGET"),
        (["init", "trees.rules"], "trees.rules"),
        ([], "COMMAND"),
    ],
)
def test_bad_input(refute, words, complaint):
    status, out, err = refute(*words)
    assert (status, out) == (2, "")
    assert complaint in err


def test_a_target_without_theorems_is_not_a_pass(refute, trees_text):
    Path("trees.rules").write_text(trees_text[: trees_text.index("theorem")])
    status, _, err = refute("check", "trees.rules")
    assert status == 2
    assert "no theorem" in err


def test_a_mistake_in_a_file_is_shown_in_its_place(refute, trees_text):
    Path("trees.rules").write_text(trees_text.replace("leaf ~> leaf", "leaf ~> laef"))
    status, out, err = refute("check", "trees.rules", "--json")
    assert (status, out) == (2, "")
    assert "trees.rules:9:11: error" in err


def test_query(refute):
    status, out, _ = refute("query", "trees.rules", "--json", "node(leaf, node(leaf, leaf)) ~> ?u")
    assert status == 0
    assert json.loads(out)["answers"] == [{"u": "node(node(leaf, leaf), leaf)"}]
    status, out, _ = refute("query", "trees.rules", "never node(leaf, leaf)")
    assert (status, out.split()[0]) == (0, "no")
    assert "Never" in out


def test_an_unknown_goal_is_inconclusive(refute):
    append(LOOPING)
    status, out, _ = refute("query", "trees.rules", "grows leaf")
    assert (status, out.split()[0]) == (3, "unknown")


def test_a_bad_goal_in_a_file_does_not_stop_the_rest(refute):
    Path("goals").write_bytes(b"leaf ~> ?u\n\n// note\nleaf ~>\n\xff\nnever leaf\n")
    status, out, _ = refute("query", "trees.rules", "--file", "goals", "--json")
    objects = [json.loads(line) for line in out.splitlines()]
    assert status == 2
    assert [each.get("status") for each in objects] == ["yes", None, None, "no"]
    assert [each["line"] for each in objects if "error" in each] == [4, 5]


def test_run(refute, stlc_file):
    assert refute("run", f"{stlc_file}:simple", r"(\x:Int. x + 1) 2") == (
        0,
        "    (\\x:Int. x + 1) 2\n--> 2 + 1   [E-Beta]\n--> 3   [E-Add]\n\na value, after 2 steps\n",
        "",
    )
    assert refute("run", f"{stlc_file}:simple", "1 + 2 + 3", "--limit", "1")[0] == 3


def test_sample(refute, stlc_file):
    words = ("sample", f"{stlc_file}:simple", "empty |- ?e : ?A", "-n", "30")
    status, out, _ = refute(*words)
    assert status == 0
    assert "typing: 5 of 5 rules used" in out
    assert len(json.loads(refute(*words, "--json")[1])["instances"]) == 30
    assert refute("sample", "trees.rules", "never ?t")[0] == 3


def test_list(refute):
    assert "lambda_i" in refute("list")[1].split()
    assert "mirror  t ~> u   M-Leaf, M-Node" in refute("list", "trees.rules")[1]
    compile(refute("list", "trees.rules", "--python")[1], "generated", "exec")
    Path("again.rules").write_text(refute("list", "trees.rules", "--rules")[1])
    assert refute("list", "again.rules", "--rules") == refute("list", "trees.rules", "--rules")


def test_a_new_project_checks_and_notices_a_lost_side_condition(refute, monkeypatch):
    assert refute("init", "new")[0] == 0
    monkeypatch.chdir("new")
    assert refute("check", "--cases", "300")[0] == 0
    spec = Path("spec/arith.rules")
    spec.write_text(spec.read_text().replace("  i != 0\n", ""))
    status, out, _ = refute("check", "--theorem", "determinism", "--json")
    assert status == 1
    assert json.loads(out)["results"][0]["counterexample"]["e"] == "iszero(0)"


def test_init_keeps_what_is_there(refute):
    Path("spec").mkdir()
    Path("spec/arith.rules").write_text("mine")
    Path("pyproject.toml").write_text("[tool.pytest.ini_options]\n")
    assert refute("init")[0] == 0
    assert Path("spec/arith.rules").read_text() == "mine"
    assert Path("properties/arith.rules").exists()
    assert not Path("pytest.ini").exists()


@pytest.mark.usefixtures("refute")
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_check_says_what_it_knows_and_leaves_no_worker(trees_text, interruption):
    first = "example first\n  leaf ~> leaf\n\ntheorem involution"
    Path("trees.rules").write_text(trees_text.replace("theorem involution", first))
    command = [*REFUTE, "check", "trees.rules", "--seconds", "120", "-j", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        assert any("first" in line for line in process.stdout)
        os.killpg(process.pid, interruption)
        out, err = process.stdout.read(), process.stderr.read()
    assert (process.returncode, err) == (130, "")
    assert "1 passed; 2 not checked (interrupted)" in out
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


@pytest.mark.usefixtures("refute")
def test_a_closed_pipe_gives_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*REFUTE, "list", "trees.rules"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.usefixtures("refute")
def test_an_ascii_terminal_gets_escapes(trees_text):
    Path("trees.rules").write_text(trees_text.replace("~>", "⇝"), encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*REFUTE, "list", "trees.rules"], capture_output=True, env=environment)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"t \u21dd u" in done.stdout


@pytest.mark.usefixtures("refute")
@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "import refute, refute.pytest_plugin",
            {"refute.core", "rich", "hypothesis", "z3"},
        ),
        (
            "from refute.cli import main; main(['query', 'trees.rules', 'leaf ~> ?u'])",
            {"rich", "hypothesis", "z3"},
        ),
    ],
)
def test_heavy_libraries_load_only_where_they_are_used(code, unwanted):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert unwanted.intersection(loaded) == set()
