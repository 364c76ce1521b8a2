"""The settings of each batch, which Hypothesis draws, and simpler choices for a failure."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from random import Random

from hypothesis import HealthCheck, Phase, Verbosity, currently_in_test_context, given, settings
from hypothesis import seed as seeded
from hypothesis import strategies as st

from refute.search.generate.choices import Choices, replay

# Whatever is left out here comes from the user's own profile.
_QUIET = settings(
    backend="hypothesis",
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
    if currently_in_test_context():
        # Hypothesis refuses a test inside the user's own, but keeps each thread apart.
        with ThreadPoolExecutor(1) as apart:
            return apart.submit(_draws, seed, how_many).result()
    drawn: list[int] = []

    @seeded(seed)
    @settings(_QUIET, max_examples=how_many)
    @given(_BITS)
    def record(bits: tuple[bool, ...]) -> None:
        drawn.append(sum(bit << place for place, bit in enumerate(bits)))

    record()
    return drawn


def shrink_choices(recorded: bytes, fails: Callable[[Choices], bool]) -> None:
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
        source, used = replay(choices), bytearray()

        def choose() -> int:
            used.append(source())
            return used[-1]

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
