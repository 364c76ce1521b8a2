import os
import signal
from pathlib import Path

import pytest

# The .rules files here are inputs to tests, and some are broken on purpose.
collect_ignore_glob = ["*.rules"]

ROOT = Path(__file__).parent.parent

TREES = """\
calculus trees

syntax
  sort tree t, u ::= leaf | node(t, u)

judgment mirror  t ~> u  %out u

  ------------ M-Leaf
  leaf ~> leaf

  t1 ~> u1    t2 ~> u2
  ---------------------------- M-Node
  node(t1, t2) ~> node(u2, u1)

judgment never  never t

  never t
  ---------------- Never
  never node(t, u)

theorem involution  %cite "Lemma 1"
  t ~> u
  ======
  u ~> t

theorem symmetric  %expect false
  t ~> u
  ======
  t = u
"""


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep out of the user's own cache. Workers of pytest-xdist share one."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REFUTE_CACHE", str(base / "cache"))
        # Under GitHub Actions, the command would annotate the counterexamples that tests plant.
        patch.delenv("GITHUB_ACTIONS", raising=False)
        patch.delenv("GITHUB_WORKSPACE", raising=False)
        # The pytest runs that tests start have no use for these, which are slow to import.
        patch.setenv("PYTEST_ADDOPTS", "-p no:pytest-lsp -p no:asyncio")
        yield


@pytest.fixture
def stlc_file():
    return str(ROOT / "examples" / "stlc.rules")


@pytest.fixture
def trees_text():
    """A tiny calculus, with one true theorem and one that is expected to be false."""
    return TREES


@pytest.fixture(scope="session", autouse=True)
def _interruptible():
    """A shell's background job ignores SIGINT, and the commands that tests start would too."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
