"""The mistakes that mode analysis finds: unbound metavariables, and premises with no order."""

from refute.core.calculus import Calculus, Judgment, Rule
from refute.core.errors import RefuteError, suggest
from refute.core.logic import Call, Meta, Subst, free_metas, is_implied, occurrences, walk
from refute.core.terms import deep_stack
from refute.lower.clauses import Bind, Clause, Goal, Mode, Step, metas_of
from refute.lower.program import MADE_UP, Program, program_of
from refute.lower.schedule import declared_mode, schedule
from refute.project.cache import remembered


def validate(calculus: Calculus) -> None:
    """Raise a RefuteError for the first rule that cannot run."""
    remembered(calculus, _validate, "lower/*.py")


def _validate(calculus: Calculus) -> None:
    program = program_of(calculus)
    with deep_stack():
        for judgment in calculus.judgments.values():
            if judgment.kind in ("relation", "function", "subset"):
                clauses = {clause.label: clause for clause in program[judgment.name].clauses}
                for rule in (rule for rule in judgment.rules if not rule.is_lax):
                    _validate_rule(program, judgment, rule, clauses[rule.name])


def validate_rule(calculus: Calculus, judgment: str, name: str) -> None:
    program = Program(calculus)
    owner = calculus.judgments[judgment]
    for rule in (rule for rule in owner.rules if rule.name == name):
        _validate_rule(program, owner, rule, program.clause(owner, rule))


def _validate_rule(program: Program, judgment: Judgment, rule: Rule, clause: Clause) -> None:
    def mode_for(goal: Goal, have: Mode) -> Mode | None:
        relation = program[goal.relation]
        return have if relation.kind == "auxiliary" else declared_mode(relation, have)

    given = set(free_metas(*(clause.head[i] for i in judgment.inputs)))
    given.update(meta for meta in rule.metas if meta.name in rule.arbitrary)
    everything = [*(m for step in clause.steps for m in metas_of(step)), *free_metas(*clause.head)]
    while True:
        plan = schedule(clause.steps, given, mode_for)
        unknown = [meta for meta in everything if meta not in plan.known]
        if not unknown:
            return
        awaited = {meta for step in plan.stuck for meta in _results(program, step, plan.known)}
        guessed = next((meta for meta in unknown if meta not in awaited), None)
        guessed = guessed or next((m for m in unknown if _is_its_own_input(program, rule, m)), None)
        if guessed is None:
            written = [meta for meta in dict.fromkeys(unknown) if MADE_UP not in meta.name]
            if written:
                raise _no_order(rule, written)
            guessed = unknown[0]
        if MADE_UP not in guessed.name and not _may_guess(judgment, rule, guessed):
            raise _unbound(judgment, rule, guessed, plan.known)
        given.add(guessed)


def _results(program: Program, step: Step, known: frozenset[Meta]) -> tuple[Meta, ...]:
    if isinstance(step, Goal) and not step.negated:
        relation = program[step.relation]
        return free_metas(*(step.args[i] for i in relation.outputs(relation.inputs)))
    if isinstance(step, Bind) and step.scope not in known:
        return (step.scope,)
    return ()


def _is_its_own_input(program: Program, rule: Rule, meta: Meta) -> bool:
    """Like the type of a recursive function, it is assumed and found by one premise."""
    for call in (premise for premise in rule.premises if isinstance(premise, Call)):
        judgment = program.calculus.judgments[call.judgment]
        sides = ([call.args[i] for i in side] for side in (judgment.inputs, judgment.outputs))
        if all(meta in free_metas(*side) for side in (*sides, rule.conclusion)):
            return True
    return False


def _may_guess(judgment: Judgment, rule: Rule, meta: Meta) -> bool:
    """Papers do leave values open, as in transitivity. But one that stands alone is a slip."""
    inputs = walk(*(rule.conclusion[i] for i in judgment.inputs))
    if any(isinstance(part, Subst) and part.value == meta for part in inputs):
        return judgment.kind == "relation"  # Matching finds it.
    written = (premise for premise in rule.premises if not is_implied(premise))
    shared = occurrences(*rule.conclusion, *written).count(meta) > 1
    return shared and (not judgment.outputs or meta in free_metas(*rule.conclusion))


def _unbound(judgment: Judgment, rule: Rule, meta: Meta, known: frozenset[Meta]) -> RefuteError:
    peers = [m.name for m in known if m.sort == meta.sort and MADE_UP not in m.name]
    hint = f"if any value is meant, write `%any {meta.name}` after the rule's name"
    if judgment.kind == "function":
        hint = f"if any value is meant, bind it with `exists {meta.name}.`"
    if peers:
        hint = f"{suggest(meta.name, peers, 'bound metavariables of that sort')}; {hint}"
    message = f"`{meta.name}` is unbound in {rule.name}: no input and no premise gives it a value"
    return RefuteError(message, meta.place or rule.place, hint.replace("?;", "? Or,"))


def _no_order(rule: Rule, metas: list[Meta]) -> RefuteError:
    names = ", ".join(f"`{meta.name}`" for meta in metas)
    return RefuteError(
        f"no order of the premises of {rule.name} can run: each waits for another to give {names}",
        metas[0].place or rule.place,
        f"check the `%out` positions, or write `%any {metas[0].name}` to have it searched for",
    )
