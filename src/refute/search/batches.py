"""The settings of each batch, which Hypothesis draws, and simpler choices for a failure."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import count
from random import Random
from typing import Any

_OPENING_BATCHES = 2_000
_BATCHES_PER_DRAW = 128
_MAX_SHRINKS = 600


def batch_draws(seed: int) -> Iterator[int]:
    """Endless draws of 12 bits each. Hypothesis takes longer to start than most bugs to find."""
    opening = Random(seed)
    yield from (opening.getrandbits(12) for _ in range(_OPENING_BATCHES))
    for number in count():
        for bits in _draws(seed * 1_000_003 + number, min(64, 8 << min(number, 3))):
            # A draw takes as long as several batches, so it starts a run of different ones.
            yield from ((bits + turn * 1_237) % 4_096 for turn in range(_BATCHES_PER_DRAW))


def _draws(seed: int, how_many: int) -> list[int]:
    from hypothesis import strategies as st

    drawn = examples_of(st.tuples(*[st.booleans()] * 12), seed, how_many)
    return [sum(bit << place for place, bit in enumerate(bits)) for bits in drawn]


def examples_of(strategy: Any, seed: int, how_many: int) -> list[Any]:
    """They depend on the seed alone."""
    import hypothesis

    if hypothesis.currently_in_test_context():
        # Hypothesis refuses a test inside the user's own, but keeps each thread apart.
        with ThreadPoolExecutor(1) as apart:
            return apart.submit(examples_of, strategy, seed, how_many).result()
    drawn: list[Any] = []

    @hypothesis.seed(seed)
    # Whatever is left out here comes from the user's own profile.
    @hypothesis.settings(
        backend="hypothesis",
        database=None,
        deadline=None,
        derandomize=False,
        max_examples=how_many,
        phases=[hypothesis.Phase.generate],
        print_blob=False,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(strategy)
    def record(example: object) -> None:
        drawn.append(example)

    with _without_local_constants(), suppress(hypothesis.errors.Unsatisfiable):
        record()
    return drawn


def _without_local_constants() -> AbstractContextManager[object]:
    """Hypothesis mixes in constants from whichever modules are imported, as a worker's differ."""
    from unittest.mock import patch

    from hypothesis.internal.conjecture import providers

    none = getattr(providers, "Constants", None)
    if not (none and hasattr(providers, "_get_local_constants")):
        return nullcontext()
    return patch.object(providers, "_get_local_constants", none)


def shrink_choices(recorded: bytes, fails: Callable[[Callable[[], bytes]], bool]) -> None:
    """Try simpler choices. The caller keeps the best case that `fails` sees.

    Hypothesis's shrinker would not do: even with a seed, what it tries depends on which modules
    are imported, and under `--hypothesis-seed` it cannot be given a failure to start from.
    """
    tried: set[bytes] = set()
    best = recorded

    def improves(choices: bytes) -> bool:
        nonlocal best
        choices = choices.rstrip(b"\0")
        if choices in tried or len(tried) > _MAX_SHRINKS:
            return False
        tried.add(choices)
        used = bytearray()

        def choose() -> bytes:
            byte = choices[len(used) : len(used) + 1] or b"\0"
            used.extend(byte)
            return byte

        if not fails(choose) or (len(used), bytes(used)) >= (len(best), best):
            return False
        best = bytes(used)
        return True

    improves(recorded)
    while len(tried) <= _MAX_SHRINKS:
        before = best
        for width in [len(best) >> shift for shift in range(1, len(best).bit_length())]:
            for start in reversed(range(0, len(best), width)):
                head, middle, tail = (
                    best[:start],
                    best[start : start + width],
                    best[start + width :],
                )
                if not improves(head + tail):
                    improves(head + bytes(len(middle)) + tail)
        if best == before:
            return
