"""The one container of the kernel: a growing array of 32-bit words, with a cap."""

from array import array
from collections.abc import Iterable
from typing import Final

from cython import bint, cclass, cfunc, declare, final, inline
from cython import int as i32

MOST_WORDS: Final = 1 << 23


class Exhausted(Exception):
    """Work, depth or memory ran out. The goal ends unknown."""


@final
@cclass
class Stack:
    items = declare(i32[::1])  # type: ignore[misc]
    count = declare(i32, visibility="public")
    room: i32
    most: i32

    def __init__(self, words: Iterable[int] = (), most: i32 = MOST_WORDS) -> None:
        first = array("i", words)
        self.count = len(first)
        first.append(0)
        self.items = first
        self.room = len(first)
        self.most = most

    def extend(self, words: Iterable[int]) -> int:
        """Gives the place of the first."""
        start = self.count
        for word in words:
            self.push(word)
        return int(start)

    def listed(self) -> list[int]:
        return [self.items[index] for index in range(self.count)]

    @cfunc
    @inline
    def push(self, word: i32) -> None:
        if self.count == self.room:
            self.grow(1)
        self.items[self.count] = word
        self.count += 1

    @cfunc
    @inline
    def claim(self, words: i32) -> i32:
        """Room for so many words, which hold anything."""
        start: i32 = self.count
        if start + words > self.room:
            self.grow(words)
        self.count = start + words
        return start

    @cfunc
    def claim_zeros(self, words: i32) -> i32:
        start = self.claim(words)
        for index in range(start, start + words):
            self.items[index] = 0
        return start

    @cfunc
    def holds(self, word: i32, start: i32) -> bint:
        for index in range(start, self.count):
            if self.items[index] == word:
                return True
        return False

    @cfunc
    def grow(self, words: i32) -> None:
        if words > self.most - self.count:
            raise Exhausted
        self.resize(min(max(2 * self.room, self.count + words, 64), self.most))

    @cfunc
    def resize(self, room: i32) -> None:
        old = self.items
        self.items = array("i", [0]) * room
        self.room = room
        for index in range(self.count):
            self.items[index] = old[index]
