"""Finding calculi in files, folders and projects, however the files were saved."""

import codecs
import unicodedata

import pytest

from refute.core.errors import RefuteError
from refute.project import Library

NAT = """calculus nat
syntax
  sort nat n, é ::= Z | S n
judgment even  even n
  even n    even é
  ------ E-SS
  even S (S n)
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


@pytest.fixture
def project(tmp_path):
    write(
        tmp_path,
        {
            "spec/nat.rules": NAT,
            "spec/more.rules": "calculus more extends nat\ncalculus most extends more",
            "properties/nat.rules": "theorems of nat\ntheorem zero\n  even Z",
        },
    )
    return tmp_path


def names(calculi):
    return [calculus.name for calculus in calculi]


def test_every_kind_of_target(project):
    library = Library(project)
    assert names(library.resolve("nat")) == ["nat"]
    assert names(library.resolve(str(project))) == ["more", "most", "nat"]
    assert names(library.resolve(str(project / "spec/more.rules"))) == ["more", "most"]
    assert names(library.resolve(f"{project}/spec/more.rules:most")) == ["most"]
    assert names(Library().resolve(str(project / "properties/nat.rules"))) == ["nat"]
    assert library.one(str(project / "spec/more.rules")) is library.one("more")
    assert list(library.names())[:3] == ["more", "most", "nat"]
    assert "nat" not in library.bundled_names()


def test_theorems_from_another_file_are_inherited(project):
    library = Library(project)
    most = library.one("most")
    assert (list(most.theorems), most.ancestors) == (["zero"], ("more", "nat"))
    assert [str(path.relative_to(project)) for path in library.sources(most)] == [
        "spec/more.rules",
        "spec/nat.rules",
        "properties/nat.rules",
    ]


def test_a_broken_sibling_matters_only_when_needed(project):
    write(project, {"spec/bad.rules": "calculus bad\nnonsense", "spec/empty.rules": ""})
    (project / "spec/latin.rules").write_bytes(b"calculus latin caf\xe9")
    assert Library(project).one("nat").name == "nat"
    with pytest.raises(RefuteError, match="`nonsense` does not start a section"):
        Library(project).one("bad")
    with pytest.raises(RefuteError, match=r"latin.rules:1:19: error: this file is not UTF-8"):
        Library(project).one("latin")


def test_a_project_adds_theorems_to_a_bundled_calculus_or_hides_it(project):
    write(project, {"properties/mine.rules": "theorems of lambda_i\ntheorem mine\n  A <: Top"})
    assert {"mine", "progress"} <= set(Library(project).one("lambda_i").theorems)
    assert "mine" not in Library().one("lambda_i").theorems
    write(project, {"spec/own.rules": NAT.replace("calculus nat", "calculus lambda_i")})
    write(project, {"properties/mine.rules": "theorems of lambda_i\ntheorem mine\n  even Z"})
    assert list(Library(project).one("lambda_i").theorems) == ["mine"]


def test_a_loose_file_finds_its_neighbour(tmp_path):
    write(tmp_path, {"a.rules": NAT, "b.rules": "theorems of nat\ntheorem zero\n  even Z"})
    assert list(Library().one(str(tmp_path / "b.rules")).theorems) == ["zero"]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("nats", "unknown calculus `nats`\n  hint: did you mean `nat`"),
        ("{}/spec/mor.rules", "there is no file or folder .*\n.*more.rules"),
        ("{}/spec/more.rules:nat", "has no calculus `nat`"),
        ("{}/nothing", "there are no .rules files"),
    ],
)
def test_a_wrong_target(project, target, message):
    (project / "nothing").mkdir()
    with pytest.raises(RefuteError, match=message):
        Library(project).resolve(target.format(project))


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + NAT.encode(),
        NAT.encode("utf-16"),
        NAT.encode("utf-16-be"),
        NAT.replace("\n", "\r\n").encode(),
        NAT.replace("    ", "\t").rstrip().encode(),
        NAT.replace(" ", "\u00a0").encode(),
        unicodedata.normalize("NFD", NAT).encode(),
    ],
    ids=["mark", "utf-16", "unmarked", "crlf", "tabs", "no-break", "decomposed"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, data):
    path = tmp_path / "règles à moi.rules"
    path.write_bytes(data)
    assert Library().one(str(path)).judgments == Library().load_text(NAT)[0].judgments
