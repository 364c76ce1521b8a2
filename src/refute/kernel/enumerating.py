"""Every case of one size in turn.

A case grows one production at a time, where a hypothesis is waiting to look. The hypotheses run on
the unfinished case, so one that fails rules out all the ways to finish it.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Final

from cython import bint, cclass, cfunc, declare, final
from cython import int as i32
from cython import longlong as i64

from refute.kernel.conditions import is_woken
from refute.kernel.crossing import decode_all, encode_all, is_full, pack, unpack
from refute.kernel.goals import begin, enter
from refute.kernel.heap import (
    AT_MARK,
    AT_PARTS,
    AT_SORT,
    EMPTY,
    MODE,
    PRUNING,
    assign,
    bind,
    breadth_of,
    couple,
    head_of,
    heaped,
    is_unknown,
    item,
    length,
    listed,
    named,
    new_name,
    new_node,
    new_unknown,
    part_of,
    save,
    scribble,
    undo,
    walk,
    word_at,
)
from refute.kernel.judging import CRASHES, FAILS, HOLDS, UNMET, Trial, judged
from refute.kernel.mapping import is_crowded
from refute.kernel.names import presentable
from refute.kernel.stack import Exhausted, Stack
from refute.kernel.state import (
    BOUND,
    GROUND,
    INTEGERS,
    NAMES,
    NUMBER,
    PRODUCTION_WIDTH,
    SCOPE,
    SCOPES,
    SLOT,
    TICKS_BETWEEN_GOALS,
    TUPLE,
    Machine,
    allow,
    part_sort,
    production,
    sort_at,
    stacked,
    tick,
)
from refute.kernel.tallies import Counts, Seen, count_case, is_new
from refute.kernel.terms import (
    FRACTION,
    NAME_FAMILY,
    NAME_NUMBER,
    atom,
    ground_sort,
    name_fact,
    nth_name,
    push_parts,
)
from refute.kernel.unification import ground
from refute.kernel.ways import next_way, ways
from refute.kernel.witnesses import shape_of

# How a slice of the work ends, if not with a case that FAILS or CRASHES.
PAUSES: Final = -1
FINISHES: Final = -2
CANNOT_PRUNE: Final = -3  # a hypothesis ran away on an unfinished case, as subsumption does

# The parts of a level: the ways in which the hypotheses may still hold, and one hole to fill.
LEVEL_ABOVE: Final = 0
LEVEL_SEARCH: Final = 1  # or 0 if no hypothesis has anything new to look at
LEVEL_WAYS: Final = 2
LEVEL_WAITING: Final = 3
LEVEL_HOLE: Final = 4
LEVEL_SHAPES: Final = 5  # each followed by the least size that the case then has
LEVEL_TAKEN: Final = 6
LEVEL_MARK: Final = 7
LEVEL_PARTS: Final = 8

PRUNING_FUEL: Final = 1_500
MAX_BLIND_WAYS: Final = 40
MAX_SURVEYED: Final = 200
FRACTIONS: Final = 1 << 23


@final
@cclass
class Enumerator:
    trial: Trial
    counts = declare(Counts, visibility="readonly")
    seen = declare(Seen, visibility="readonly")
    sorts: Stack
    root_count: i32
    integers: Sequence[int] | None
    """Those to try, or None if the rules can only tell whether two are equal."""
    most_height: i32
    size: i32

    is_cut = declare(bint, visibility="readonly")
    """Whether there are larger cases."""
    is_gapless = declare(bint, visibility="readonly")
    has_sampled = declare(bint, visibility="readonly")

    roots: i32
    level: i32
    kept: Stack
    """Between slices: the heap and the trail, and their ground terms packed."""
    least_size: i32
    height: i32
    hole: i32
    hole_scope: i32
    atoms: Stack

    def __init__(
        self,
        trial: Trial,
        sorts: Iterable[int],
        roots: i32,
        integers: Sequence[int] | None,
        most_height: i32,
    ) -> None:
        """The roots come first among the sorts of the claim's metavariables."""
        self.trial = trial
        self.counts = Counts(0)
        self.sorts = Stack(sorts)
        self.root_count = roots
        self.integers = integers
        self.most_height = most_height
        self.size = -1
        self.is_gapless = True
        self.is_cut = self.has_sampled = False
        self.kept = Stack()
        self.atoms = Stack()

    def start(self, m: Machine, size: i32, pruner: i32, args: Iterable[int]) -> None:
        """Begin a size, with a procedure to prune by, and the metavariables that it takes."""
        enter(m)
        if size != self.size:
            self.seen = Seen()
        self.size = size
        self.is_cut = False
        assign(m, MODE, PRUNING)
        for index in range(self.sorts.count):
            m.stack.push(new_unknown(m, self.sorts.items[index]))
        for position in args:
            m.stack.push(stacked(m, position))
        goal = heaped(m, pruner, self.sorts.count)
        m.stack.count = self.root_count
        self.roots = listed(m, 0)
        m.stack.push(goal)
        self.level = 0
        _deepen(m, self, listed(m, 0), EMPTY)
        _put_aside(m, self)

    def advance(self, m: Machine, ticks: i64, most_undecided: i32) -> tuple[int, Any]:
        """Go on for about so much work. A failure comes with its values, a crash with its case."""
        enter(m)
        end = m.ticks + ticks
        outcome: i32 = PAUSES
        case: i32 = 0
        try:
            _take_up(m, self)
            while outcome == PAUSES and m.ticks < end and not is_full(m):
                if not self.level:
                    return FINISHES, ()
                if case := _step(m, self):
                    outcome = _try(m, self, case)
                    if self.counts.unknown + self.counts.unsure > most_undecided:
                        break
            values = (
                decode_all(m, self.trial.values if outcome == FAILS else case)
                if outcome > 0
                else ()
            )
            _put_aside(m, self)
        except (Exhausted, RecursionError):
            return CANNOT_PRUNE, ()
        return outcome, values


@cfunc
def _try(m: Machine, e: Enumerator, case: i32) -> i32:
    if not is_new(m, e.seen, case):
        return PAUSES
    outcome = judged(m, e.trial, case, False, False)
    # Past so many, a case may be a repeat. It is judged, but not counted.
    if outcome != HOLDS or not is_crowded(e.seen.prints):
        count_case(m, e.counts, outcome, case, e.trial.values)
    if outcome != UNMET and not (outcome == HOLDS and e.trial.was_complete):
        e.is_gapless = False
    return outcome if outcome in (FAILS, CRASHES) else PAUSES


@cfunc
def _deepen(m: Machine, e: Enumerator, goals: i32, waiting: i32) -> None:
    level = new_node(m, TUPLE, LEVEL_PARTS)
    for index in range(LEVEL_PARTS):
        scribble(m, level, AT_PARTS + index, 0)
    scribble(m, level, AT_PARTS + LEVEL_ABOVE, e.level)
    scribble(m, level, AT_PARTS + LEVEL_WAITING, waiting)
    if goals != EMPTY or is_woken(m, waiting):
        scribble(m, level, AT_PARTS + LEVEL_SEARCH, ways(m, goals, waiting))
    e.level = level


@cfunc
def _step(m: Machine, e: Enumerator) -> i32:
    """Fill the hole in its next way, or else move on. Gives a case if one is finished."""
    level = e.level
    shapes, taken = item(m, level, LEVEL_SHAPES), item(m, level, LEVEL_TAKEN)
    if shapes and taken < length(m, shapes):
        scribble(m, level, AT_PARTS + LEVEL_TAKEN, taken + 2)
        if item(m, shapes, taken + 1) <= e.size or not e.is_cut:
            undo(m, item(m, level, LEVEL_MARK))
            bind(m, item(m, level, LEVEL_HOLE), item(m, shapes, taken))
            _deepen(m, e, EMPTY, item(m, level, LEVEL_WAITING))
        return 0
    scribble(m, level, AT_PARTS + LEVEL_SHAPES, 0)
    waiting = _surviving(m, e, level)
    if not waiting:
        e.level = item(m, level, LEVEL_ABOVE)
        return 0
    _survey_all(m, e, waiting)
    if e.most_height and e.height > e.most_height:
        return 0
    if e.least_size > e.size:
        e.is_cut = True
    elif e.hole:
        scribble(m, level, AT_PARTS + LEVEL_WAITING, waiting)
        scribble(m, level, AT_PARTS + LEVEL_HOLE, e.hole)
        scribble(m, level, AT_PARTS + LEVEL_SHAPES, _shapes(m, e))
        scribble(m, level, AT_PARTS + LEVEL_TAKEN, 0)
        scribble(m, level, AT_PARTS + LEVEL_MARK, save(m))
    elif e.least_size == e.size:
        return presentable(m, ground(m, e.roots))
    return 0


@cfunc
def _surviving(m: Machine, e: Enumerator, level: i32) -> i32:
    """What is left of the hypotheses, in the next way in which they may still hold."""
    earlier = item(m, level, LEVEL_WAYS)
    scribble(m, level, AT_PARTS + LEVEL_WAYS, earlier + 1)
    if not item(m, level, LEVEL_SEARCH):
        return 0 if earlier else item(m, level, LEVEL_WAITING)
    # With nothing known yet, only left recursion gives way after way.
    if earlier == MAX_BLIND_WAYS and not item(m, level, LEVEL_ABOVE):
        raise Exhausted
    begin(m, e.trial.usual)
    m.fuel = PRUNING_FUEL
    waiting = next_way(m, item(m, level, LEVEL_SEARCH), 0)
    if m.doubts.count:
        raise Exhausted
    allow(m, TICKS_BETWEEN_GOALS)
    return waiting


@cfunc
def _survey_all(m: Machine, e: Enumerator, waiting: i32) -> None:
    """Find the least size, the height, the atoms, and the hole that the earliest goal waits for."""
    e.least_size = e.height = e.hole = e.hole_scope = e.atoms.count = 0
    for index in range(length(m, waiting) - 2, -1, -2):
        scribble(m, item(m, waiting, index), AT_MARK, length(m, waiting) - index)
    for index in range(length(m, e.roots)):
        _survey(m, e, item(m, e.roots, index), 1, 0)
    for index in range(0, length(m, waiting), 2):
        scribble(m, item(m, waiting, index), AT_MARK, 0)


@cfunc
def _survey(m: Machine, e: Enumerator, term: i32, level: i32, scope: i32) -> None:
    """`scope` is a chain of the names bound around it."""
    tick(m, 1)
    term = walk(m, term)
    if is_unknown(m, term):
        if not e.hole or word_at(m, term, AT_MARK) > word_at(m, e.hole, AT_MARK):
            e.hole, e.hole_scope = term, scope
        if _is_atomic(m, word_at(m, term, AT_SORT)):
            return
    elif head_of(m, term) <= SLOT:
        while scope and item(m, scope, 0) != term:
            scope = item(m, scope, 1)
        if head_of(m, term) != BOUND and not scope and not e.atoms.holds(term, 0):
            e.atoms.push(term)
        return
    elif head_of(m, term) == SCOPE:
        if term < 0:
            scope = couple(m, TUPLE, named(m, item(m, term, 0)), scope)
        _survey(m, e, part_of(m, term, breadth_of(m, term) - 1), level, scope)
        return
    elif level <= MAX_SURVEYED and e.least_size <= MAX_SURVEYED:
        for index in range(breadth_of(m, term)):
            _survey(m, e, part_of(m, term, index), level + 1, scope)
    e.least_size += 1
    e.height = max(e.height, level)


@cfunc
def _is_atomic(m: Machine, number: i32) -> bint:
    sort = sort_at(m, number)
    return _is_atomic(m, sort.body) if sort.kind == SCOPES else sort.kind in (NAMES, INTEGERS)


@cfunc
def _shapes(m: Machine, e: Enumerator) -> i32:
    number, start = word_at(m, e.hole, AT_SORT), m.stack.count
    sort = sort_at(m, number)
    if sort.kind == SCOPES:
        m.stack.push(couple(m, SCOPE, new_name(m, sort.binder), new_unknown(m, sort.body)))
    elif sort.kind == INTEGERS and e.integers is not None:
        e.has_sampled = True
        push_parts(m, encode_all(m, e.integers))
    elif sort.kind in (INTEGERS, NAMES):
        _push_atoms(m, e, number)
    for tag in range(sort.first_tag, sort.first_tag + sort.tags):
        m.stack.push(shape_of(m, tag))
    count = m.stack.count - start
    shapes = new_node(m, TUPLE, 2 * count)
    for index in range(count):
        least = e.least_size
        tag = sort.first_tag + index
        for part in range(production(m, tag, PRODUCTION_WIDTH) if sort.tags else 0):
            least += 0 if _is_atomic(m, part_sort(m, tag, part)) else 1
        scribble(m, shapes, AT_PARTS + 2 * index, stacked(m, start + index))
        scribble(m, shapes, AT_PARTS + 2 * index + 1, least)
    m.stack.count = start
    return shapes


@cfunc
def _push_atoms(m: Machine, e: Enumerator, sort: i32) -> None:
    """Those at hand and one more, or for labels one more at each place in their order."""
    start, link = m.stack.count, e.hole_scope
    while link:
        if ground_sort(m, item(m, link, 0)) == sort and not m.stack.holds(item(m, link, 0), start):
            m.stack.push(item(m, link, 0))
        link = item(m, link, 1)
    for index in range(e.atoms.count):
        term: i32 = e.atoms.items[index]
        if ground_sort(m, term) == sort and not m.stack.holds(term, start):
            m.stack.push(term)
    if sort_at(m, sort).kind == INTEGERS:
        value: i32 = 0
        while m.stack.holds(atom(m, NUMBER, value), start):
            value += 1
        m.stack.push(atom(m, NUMBER, value))
    elif sort_at(m, sort).is_label:
        _push_labels_between(m, sort, start)
    else:
        m.stack.push(new_name(m, sort))


@cfunc
def _push_labels_between(m: Machine, sort: i32, start: i32) -> None:
    """Each is spelt as a fraction. One that a rule bound or made up comes after them all."""
    end: i32 = m.stack.count
    low: i32 = 0
    while low < FRACTIONS:
        high: i32 = FRACTIONS
        for index in range(start, end):
            label = stacked(m, index)
            if name_fact(m, label, NAME_FAMILY) == FRACTION:
                place = name_fact(m, label, NAME_NUMBER)
                high = place if low < place < high else high
        if high - low < 2:
            raise Exhausted
        m.stack.push(nth_name(m, sort, FRACTION, (low + high) // 2))
        low = high


@cfunc
def _put_aside(m: Machine, e: Enumerator) -> None:
    e.kept.count = 0
    _keep_words(m, m.heap, e.kept)
    _keep_words(m, m.trail, e.kept)


@cfunc
def _keep_words(m: Machine, words: Stack, kept: Stack) -> None:
    """A ground term is GROUND, where its packed form ends, and that form."""
    kept.push(words.count)
    for index in range(words.count):
        word: i32 = words.items[index]
        kept.push(min(word, GROUND))
        if word >= GROUND:
            end = kept.claim(1)
            pack(m, word, kept)
            kept.items[end] = kept.count


@cfunc
def _take_up(m: Machine, e: Enumerator) -> None:
    _restore_words(m, m.trail, e.kept, _restore_words(m, m.heap, e.kept, 0))


@cfunc
def _restore_words(m: Machine, words: Stack, kept: Stack, at: i32) -> i32:
    words.count = 0
    at += 1
    for _ in range(kept.items[at - 1]):
        word: i32 = kept.items[at]
        at += 1
        if word == GROUND:
            word = unpack(m, kept, at + 1, kept.items[at])
            at = kept.items[at]
        words.push(word)
    return at
