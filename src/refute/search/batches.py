"""Hypothesis's part: it draws each batch's settings, and shrinks the choices behind a failure."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from random import Random
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, given, settings
from hypothesis import seed as seeded
from hypothesis import strategies as st
from hypothesis.database import InMemoryExampleDatabase
from hypothesis.errors import Flaky

from refute.search.generate.choices import Choices

_QUIET = settings(
    database=None,
    deadline=None,
    derandomize=False,
    phases=[Phase.generate],
    print_blob=False,
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
    verbosity=Verbosity.quiet,
)
# Integer draws mix in constants from whichever modules are imported, and would differ between a
# worker and the main process. Booleans depend on the seed alone.
_BITS = st.tuples(*[st.booleans()] * 12)
_OPENING_BATCHES = 48
_MAX_SHRINKS = 150


def batch_draws(seed: int) -> Iterator[int]:
    """Endless draws of 12 bits each. Hypothesis takes longer to start than many bugs to find."""
    opening = Random(seed)
    yield from (opening.getrandbits(12) for _ in range(_OPENING_BATCHES))
    for number in count():
        for bits in _draws(seed * 1_000_003 + number, min(64, 8 << min(number, 3))):
            # A draw takes as long as several cases, so it starts a run of different batches.
            yield from ((bits + turn * 1_237) % 4_096 for turn in range(8))


def _draws(seed: int, how_many: int) -> list[int]:
    drawn: list[int] = []

    @seeded(seed)
    @settings(_QUIET, max_examples=how_many)
    @given(_BITS)
    def record(bits: tuple[bool, ...]) -> None:
        drawn.append(sum(bit << place for place, bit in enumerate(bits)))

    record()
    return drawn


class _StillFails(Exception):
    pass


class _Enough(BaseException):
    """Not an Exception, which Hypothesis would take for one more failure to shrink."""


def shrink_choices(recorded: bytes, fails: Callable[[Choices], bool]) -> None:
    """Have Hypothesis try simpler choices. The caller keeps the best case that `fails` sees."""
    attempts = count()

    @settings(_QUIET, database=InMemoryExampleDatabase(), phases=[Phase.reuse, Phase.shrink])
    @given(st.data())
    def attempt(data: Any) -> None:
        if next(attempts) > _MAX_SHRINKS:
            raise _Enough
        if fails(lambda: int(data.draw(_BYTE))):
            raise _StillFails

    # Being stopped, or a goal that a full table lets end differently, looks flaky to Hypothesis.
    with suppress(_Enough, Flaky):
        # This is the public way to put a known failure in the database, for the shrinker to find.
        with suppress(_StillFails):
            attempt.hypothesis.fuzz_one_input(recorded + bytes(64))  # type: ignore[attr-defined]
        with suppress(_StillFails):
            attempt()


_BYTE = st.integers(0, 255)
