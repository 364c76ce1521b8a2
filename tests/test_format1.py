"""What the first release stored still opens. It wrote everything in format1/ but spec/."""

import json
import shutil

import pytest
from support import ROOT

from refute.cli import main
from refute.notation import show_calculus
from refute.project import Library

CHECK = ["check", "kept", "-j", "1", "--cases", "30", "--json"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(ROOT / "tests/format1", tmp_path / "project"))
    return folder


def output(capsys, *args):
    assert main(list(args)) == 0
    return json.loads(capsys.readouterr().out)


def replayed(run):
    assert run["stale"] == []
    return {result["theorem"] for result in run["results"] if result["engine"] == "regression"}


def test_every_saved_counterexample_replays(project, capsys):
    saved = {path.name.partition("-")[0] for path in project.rglob("*.case")}
    assert len(saved) == 10
    assert replayed(output(capsys, *CHECK)) == saved


def test_the_same_theorems_replay_when_saved_anew(project, capsys):
    shutil.rmtree(project / "properties")
    first = output(capsys, *CHECK, "--save")
    refuted = {result["theorem"] for result in first["results"] if result["counterexample"]}
    assert replayed(output(capsys, *CHECK)) == refuted


def is_within(old, new):
    if isinstance(old, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


def test_shards_merge_as_they_did(project, capsys):
    merged = output(capsys, "merge", "shard1.json", "shard2.json", "--json")
    assert is_within(json.loads((project / "merged.json").read_text()), merged)


def test_a_listing_reads_as_the_rules_that_it_lists():
    listed, written = (Library().one(file) for file in ("listing.rules", "spec/kept.rules"))
    assert show_calculus(listed) == show_calculus(written)
