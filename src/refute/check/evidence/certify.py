"""An oracle for the reference interpreter that passes on only what it has checked."""

from collections.abc import Callable
from itertools import product

from refute.check.results import FiniteModel, ModelTable
from refute.compiled import INTERACTIVE, engine_of
from refute.core.calculus import Calculus, Status
from refute.core.logic import Call, Const, Formula, Meta
from refute.core.terms import Term, deep_stack
from refute.declarative import Decider, atoms_in, countermodel, cut_like, subsuming
from refute.notation.printing.printer import show_form
from refute.reference import DEFAULT_FUEL, Derivation, Interpreter
from refute.reference.claimed import Inference
from refute.reference.inferences import checked
from refute.reference.models import Model, refutes

Args = tuple[Term, ...]
Goal = tuple[str, Args]

_THOROUGH_FAILURES = 2


class Certifier:
    """Starts from nothing, so its evidence does not depend on the search that came before."""

    def __init__(self, calculus: Calculus, thorough: bool = True) -> None:
        self.models: dict[Goal, Model] = {}
        self._calculus = calculus
        self._deciders = {j.name: Decider(calculus, j, self._compile) for j in cut_like(calculus)}
        self._subsuming = {j.name: j for j in subsuming(calculus)} if thorough else {}
        self._verdicts: dict[Goal, Status | Derivation] = {}
        self._failures = 0 if thorough else _THOROUGH_FAILURES

    def interpreter(self, fuel: int = DEFAULT_FUEL) -> Interpreter:
        guessing = {name: not decider.is_transitive for name, decider in self._deciders.items()}
        oracle = self if guessing or self._subsuming else None
        return Interpreter(self._calculus, fuel, oracle, guessing)

    def __call__(self, judgment: str, args: Args) -> Status | Derivation:
        goal = (judgment, args)
        if goal not in self._verdicts:
            # A side premise that asks for this very goal gets no help.
            self._verdicts[goal] = Status.UNKNOWN
            if judgment in self._deciders or judgment in self._subsuming:
                with deep_stack():
                    self._verdicts[goal] = self._certified(judgment, args)
        return self._verdicts[goal]

    def _certified(self, judgment: str, args: Args) -> Status | Derivation:
        match self._evidence(judgment, args):
            case Inference() as claim if (claim.judgment, claim.args) == (judgment, args):
                return checked(self.interpreter(), claim) or Status.UNKNOWN
            case Model() as model if refutes(self._calculus, model, judgment, args):
                self.models[judgment, args] = model
                return Status.NO
        self._failures += 1
        return Status.UNKNOWN

    def _evidence(self, judgment: str, args: Args) -> Inference | Model | None:
        is_thorough = self._failures < _THOROUGH_FAILURES
        if judgment in self._deciders:
            return self._deciders[judgment].decide(args, is_thorough)
        return (
            countermodel(self._calculus, self._subsuming[judgment], args) if is_thorough else None
        )

    def _compile(
        self, formula: Formula, given: tuple[Meta, ...], wanted: tuple[Meta, ...]
    ) -> Callable[[Args], list[Args]]:
        query = engine_of(self._calculus).query(formula, given, wanted)
        return lambda values: list(query.answers(values, INTERACTIVE)[0])


def described(
    calculus: Calculus,
    goal: Goal,
    model: Model,
    show_term: Callable[[Term], str],
    show_formula: Callable[[Formula], str],
) -> FiniteModel:
    """Positions whose sort has one element, and judgments that are always true, are left out."""
    syntax, sizes = calculus.syntax, model.sizes

    def table(
        name: str, columns: list[tuple[str, str]], value: Callable[[tuple[int, ...]], int]
    ) -> ModelTable:
        kept = [i for i, (_, sort) in enumerate(columns) if sort in sizes]
        rows = product(*(range(sizes.get(sort, 1)) for _, sort in columns))
        entries = tuple((*(row[i] for i in kept), value(row)) for row in rows)
        return ModelTable(name, tuple(columns[i][0] for i in kept), entries)

    name, args = goal
    operations = [
        ModelTable(show_term(atom), (), ((model.element(atom),),))
        for atom in atoms_in(*args)
        if syntax.sort_of(atom) in sizes
    ]
    for tag, entries in model.operations.items():
        production = syntax.productions[tag]
        columns = [(production.fields[c.field].label, c.sort) for c in production.children]
        shown = show_form(production.form)
        shown += f" as a {production.sort}" if production.is_injection else ""
        operations.append(table(shown, columns, entries.__getitem__))
    relations = []
    for judgment in map(calculus.judgments.__getitem__, model.relations):
        columns = [(meta.name, meta.sort) for meta in judgment.metas]
        true = model.relations[judgment.name]
        relations.append(table(show_form(judgment.form), columns, true.__contains__))
    return FiniteModel(
        show_formula(Call(name, tuple(map(Const, args)))),
        dict(sizes),
        tuple(operations),
        tuple(relation for relation in relations if not all(row[-1] for row in relation.rows)),
        {show_term(arg): model.element(arg) for arg in args if syntax.sort_of(arg) in sizes},
    )
