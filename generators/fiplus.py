"""Subtypings that hold only by distributivity. A derived pair of types is seldom one."""

from collections.abc import Mapping

from hypothesis import strategies as st

import refute

# Each distributes over an intersection in its hole.
_AROUND = ("Int -> ({})", "Top -> ({})", "{{l : {}}}", "All X * Top. ({})", "All X * Int. ({})")
_CORES = ("Int", "Top", "Bot", "Int -> Int", "{l : Int}", "{l1 : Int}")


def _distributed(around: list[str], left: str, right: str) -> Mapping[str, str]:
    parts = [left, right, f"({left}) & ({right})"]
    for frame in around:
        parts = [frame.format(part) for part in parts]
    return {"D": "empty", "A": f"({parts[0]}) & ({parts[1]})", "B": parts[2]}


@refute.generator("?D |- ?A <= ?B", calculus="fiplus")
def distributed(_: refute.Calculus) -> st.SearchStrategy[Mapping[str, str]]:
    around, core = (
        st.lists(st.sampled_from(_AROUND), min_size=1, max_size=2),
        st.sampled_from(_CORES),
    )
    return st.builds(_distributed, around, core, core)
