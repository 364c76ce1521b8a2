"""Deciding the ground goals of one judgment, by the cheapest means first."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product
from typing import TypeAlias

from refute.core.calculus import Calculus, Judgment
from refute.core.logic import Formula, Meta
from refute.core.terms import size
from refute.declarative.finder import Finder, Shape, atoms_in
from refute.declarative.plans import Side
from refute.declarative.saturation import Args, Saturator
from refute.declarative.universe import universes
from refute.reference.claimed import Inference
from refute.reference.models import Model, refutes

Host: TypeAlias = Callable[
    [Formula, tuple[Meta, ...], tuple[Meta, ...]], Callable[[Args], list[Args]]
]
"""Compiles a side premise, to run from values of some metavariables to those of others."""

_GLANCE = 8
_FOCUSED_STEPS = 20_000
_WIDE_STEPS = 10_000
_GROWTH = (12, 24)
_SMALL_SHAPES = (Shape(2, 1), Shape(2, 2), Shape(3, 1))
_LARGE_SHAPES = (Shape(4, 1), Shape(3, 2))
_THOROUGH_SHAPES = (Shape(5, 1), Shape(4, 2), Shape(6, 1))
_SUBJECT_SHAPES = (Shape(2, 2), Shape(3, 2), Shape(4, 2), Shape(3, 3), Shape(4, 3))
_RLIMIT = 400_000
_THOROUGH = 20
"""How much more work a goal gets when it is asked by itself, and not as one case of many."""
_STEPS_PER_QUESTION = 2_000
_MAX_MODELS = 60
_MAX_NAMINGS = 16
_MAX_ENTRIES = 200_000
_PATIENCE = 400
_ALWAYS_TRIED_SIZE = 8


def countermodel(calculus: Calculus, judgment: Judgment, args: Args) -> Model | None:
    """For a judgment with outputs, whose subject needs elements too. It is still to be checked."""
    finder = Finder(calculus, judgment)
    return next(filter(None, (finder.find(args, s, 10 * _RLIMIT) for s in _SUBJECT_SHAPES)), None)


class Decider:
    """Its answers depend on the goals asked since `forget`, and on nothing else."""

    def __init__(self, calculus: Calculus, judgment: Judgment, host: Host) -> None:
        self._calculus = calculus
        self._judgment = judgment
        self._host = host
        self._sides: dict[Side, Callable[[Args], list[Args]]] = {}
        self._saturator = Saturator(calculus, judgment, self._run_side)
        self._finder = Finder(calculus, judgment)
        self.is_transitive = self._saturator.chain is not None
        self._models: list[Model] = []
        self._answers: dict[tuple[Args, bool], Inference | Model | None] = {}
        self._glanced: dict[Args, Inference | None] = {}
        self._wasted = self._questions = 0

    @property
    def work(self) -> int:
        """The steps taken so far, counting a fixed number for each question to Z3."""
        return self._saturator.work + self._questions * _STEPS_PER_QUESTION

    def forget(self) -> None:
        self._saturator.forget()
        self._finder.forget()
        self._models.clear()
        self._answers.clear()
        self._glanced.clear()
        self._wasted = 0

    def decide(self, args: Args, thorough: bool = False) -> Inference | Model | None:
        """A derivation, or a checked model in which the goal is false, or neither."""
        self._make_room()
        if (args, thorough) not in self._answers:
            self._answers[args, thorough] = next(filter(None, self._attempts(args, thorough)), None)
        return self._answers[args, thorough]

    def glance(self, args: Args) -> Inference | None:
        """A derivation, if a short one is in plain sight."""
        self._make_room()
        if args not in self._glanced:
            steps = _GLANCE + _GLANCE * sum(map(size, args))
            self._glanced[args] = self._saturator.derive(args, steps)
        return self._glanced[args]

    def _make_room(self) -> None:
        if len(self._saturator) + len(self._answers) + len(self._glanced) > _MAX_ENTRIES:
            self._saturator.forget()
            self._glanced.clear()
            self._answers.clear()

    def _attempts(self, args: Args, thorough: bool) -> Iterator[Inference | Model | None]:
        scale, saturator = _THOROUGH if thorough else 1, self._saturator
        yield saturator.derive(args, _FOCUSED_STEPS * scale)
        yield self._known_model(args)
        # The rest is costly. Each time it settles nothing, it is kept for smaller goals.
        limit = max(_PATIENCE // (1 + self._wasted), _ALWAYS_TRIED_SIZE)
        if not thorough and (sum(map(size, args)) > limit or self._wasted > _PATIENCE):
            return
        grown = universes(self._calculus.syntax, saturator.plans, args, _GROWTH)
        yield saturator.derive(args, _WIDE_STEPS * scale, next(grown))
        tried: list[dict[str, int]] = []
        yield from self._new_models(args, (*_SMALL_SHAPES, *_LARGE_SHAPES), scale, tried)
        for universe in grown:
            yield saturator.derive(args, _WIDE_STEPS * scale, universe)
        if thorough:
            yield from self._new_models(args, _THOROUGH_SHAPES, scale, tried)
        self._wasted += 1

    def _new_models(
        self, args: Args, shapes: tuple[Shape, ...], scale: int, tried: list[dict[str, int]]
    ) -> Iterator[Model]:
        for shape in shapes:
            if (sizes := self._finder.sizes(shape)) not in tried:
                tried.append(sizes)
                self._questions += 1
                model = self._finder.find(args, shape, _RLIMIT * scale)
                if model and refutes(self._calculus, model, self._judgment.name, args):
                    self._models = [model, *self._models][:_MAX_MODELS]
                    yield model

    def _known_model(self, args: Args) -> Model | None:
        """A model found for another goal, with this goal's names placed in a few ways."""
        atoms, sort_of = atoms_in(*args), self._calculus.syntax.sort_of
        for model in self._models:
            choices = product(*(range(model.sizes.get(sort_of(atom), 1)) for atom in atoms))
            for choice in islice(choices, _MAX_NAMINGS):
                named = replace(
                    model, atoms={a: e for a, e in zip(atoms, choice, strict=True) if e}
                )
                if not named.is_true(self._judgment.name, args):
                    return named
        return None

    def _run_side(self, side: Side, values: Args) -> list[Args]:
        if side not in self._sides:
            self._sides[side] = self._host(side.formula, side.given, side.wanted)
        return self._sides[side](values)
