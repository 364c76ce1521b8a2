"""The calculi that the engine tests share, and seeded cases for them."""

import re
from functools import cache
from pathlib import Path

from refute.project import Library
from refute.search.generate.tactics import CaseMaker
from refute.search.hunt import Batches

ROOT = Path(__file__).parent.parent


@cache
def calculus_named(name):
    if name == "manual":
        manual = (ROOT / "docs/language.md").read_text("utf-8")
        return Library().load_text("\n".join(re.findall(r"```rules\n(.*?)```", manual, re.S)))[1]
    example = ROOT / "examples" / f"{name}.rules"
    return Library().one(str(example) if example.exists() else name)


def attempts(judge, batches, size=None):
    """The random engine's cases, and whether each is vouched for. Use it inside `deep_stack()`."""
    judge.engine.restart()
    supply = Batches(CaseMaker(judge), seed=1)
    for _ in range(batches):
        yield from supply.cases(size)
