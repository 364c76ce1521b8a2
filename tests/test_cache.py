"""The cache of calculi on disk may save time, and must never change an answer."""

import pytest

import refute
from refute.project import Library


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("REFUTE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def file(tmp_path, trees_text):
    (tmp_path / "trees.rules").write_text(trees_text)
    return tmp_path / "trees.rules"


def mirrored(target):
    (answer,) = refute.load(target).ask("node(leaf, node(leaf, leaf)) ~> ?u").answers
    return str(answer["u"])


def test_a_second_load_does_not_build_again(cache, file, monkeypatch):
    first = mirrored(file)
    monkeypatch.setattr(
        "refute.project.library.build", lambda *_: pytest.fail("it was built again")
    )
    assert mirrored(file) == first


def test_an_edit_to_a_parent_reaches_its_child(cache, file):
    child = file.with_name("child.rules")
    child.write_text("calculus child extends trees\n")
    assert mirrored(child) == "node(node(leaf, leaf), leaf)"
    file.write_text(file.read_text().replace("node(u2, u1)", "node(u1, u2)"))
    assert mirrored(child) == "node(leaf, node(leaf, leaf))"


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:99] + b[100:]])
def test_a_damaged_entry_is_rebuilt_silently(cache, file, damage, capsys):
    first = mirrored(file)
    (entry,) = cache.glob("*.calculus")
    damaged = damage(entry.read_bytes())
    entry.write_bytes(damaged)
    assert mirrored(file) == first
    assert entry.read_bytes() != damaged
    assert capsys.readouterr() == ("", "")


def test_a_cached_child_shares_its_parents_rules(cache, file):
    child = file.with_name("child.rules")
    child.write_text("calculus child extends trees\n")
    Library().one(str(child))
    library = Library()
    heir, parent = library.one(str(child)), library.one(str(file))
    rules = [[r for j in c.judgments.values() for r in j.rules] for c in (heir, parent)]
    assert rules[0] == rules[1]
    assert any(mine is theirs for mine, theirs in zip(*rules, strict=True))


def test_rules_are_validated_once(cache, file, monkeypatch):
    first = mirrored(file)
    monkeypatch.setattr("refute.lower.validation._validate_rule", lambda *_: pytest.fail("again"))
    assert mirrored(file) == first


def test_a_mistake_in_modes_is_reported_every_time(cache, file):
    mirrored(file)
    file.write_text(file.read_text().replace("node(u2, u1)", "node(u2, u3)"))
    for _ in range(2):
        with pytest.raises(refute.RefuteError, match="`u3` is unbound"):
            refute.load(file)


def test_a_folder_that_others_can_write_to_is_not_used(cache, file):
    cache.mkdir()
    cache.chmod(0o777)
    assert mirrored(file) == "node(node(leaf, leaf), leaf)"
    assert not list(cache.iterdir())
