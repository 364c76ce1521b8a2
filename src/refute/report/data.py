"""Results as JSON, and back."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from refute.check.results import (
    Counterexample,
    Coverage,
    FiniteModel,
    ModelTable,
    Reason,
    Result,
    Stale,
    Step,
    Suspect,
    Tree,
    Verdict,
)
from refute.core.errors import RefuteError

FORMAT = 1
Json = dict[str, Any]


def check_to_json(results: Iterable[Result], unfinished: Iterable[tuple[str, str]] = ()) -> Json:
    """`unfinished` names the calculus and theorem of each check that was interrupted."""
    return {
        "format": FORMAT,
        "results": [result_to_json(result) for result in results],
        "unfinished": [{"calculus": calculus, "theorem": name} for calculus, name in unfinished],
    }


def result_to_json(result: Result) -> Json:
    data = asdict(result)
    explanation = data["counterexample"]
    values = explanation.pop("values") if explanation else None
    return data | {
        "counterexample": values,
        "explanation": explanation,
        "as_expected": result.as_expected,
    }


def error_to_json(error: RefuteError) -> Json:
    return {"error": error.message, "hint": error.hint}


def results_from_json(data: Any) -> list[Result]:
    """Read back what `check_to_json` wrote."""
    hint = "it should be the output of `refute check --json`"
    if not isinstance(data, Mapping) or data.get("format") != FORMAT:
        raise RefuteError(f"this is not a report in format {FORMAT}", hint=hint)
    try:
        return [_result(each) for each in data["results"]]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise RefuteError(f"a field is missing or malformed: {error}", hint=hint) from error


def require_types(record: Any) -> None:
    """Raise TypeError unless each field of a dataclass, read from JSON, is what it declares."""
    for name, hint in _hints(record.__class__).items():
        if not _conforms(getattr(record, name), hint):
            raise TypeError(repr(name))


_hints = cache(get_type_hints)


def _conforms(value: Any, hint: Any) -> bool:
    origin, args = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(_conforms(value, arg) for arg in args)
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_conforms(v, args[1]) for v in value.values())
    if origin is not None:
        return isinstance(value, origin) and all(_conforms(each, args[0]) for each in value)
    if is_dataclass(value):
        require_types(value)
    return isinstance(value, int | float if hint is float else hint)


def _result(data: Json) -> Result:
    values = data["counterexample"]
    return Result(
        calculus=data["calculus"],
        theorem=data["theorem"],
        cite=data["cite"],
        expected=data["expected"],
        verdict=Verdict(data["verdict"]),
        engine=data["engine"],
        cases=data["cases"],
        height=data["height"],
        seconds=data["seconds"],
        seed=data["seed"],
        counterexample=None if values is None else _counterexample(values, data["explanation"]),
        coverage=tuple(Coverage(**each) for each in data["coverage"]),
        suspects=tuple(Suspect(**each) for each in data["suspects"]),
        reason=data["reason"],
        file=data["file"],
        line=data["line"],
        replayed=data.get("replayed", 0),
        regression=data.get("regression"),
        stale=tuple(Stale(**each) for each in data.get("stale", ())),
        limits=data.get("limits"),
        rules=dict(data.get("rules", {})),
        unused=tuple(data.get("unused", ())),
    )


def _counterexample(values: Json, explanation: Json) -> Counterexample:
    return Counterexample(
        values,
        tuple(map(_tree, explanation["derivations"])),
        tuple(map(_step, explanation["trace"])),
        tuple(map(_reason, explanation["why_not"])),
        tuple(map(_model, explanation.get("models", ()))),
        explanation.get("general", {}),
    )


def _model(data: Json) -> FiniteModel:
    operations, relations = (tuple(map(_table, data[key])) for key in ("operations", "relations"))
    return FiniteModel(data["goal"], data["sizes"], operations, relations, data["elements"])


def _table(data: Json) -> ModelTable:
    return ModelTable(data["form"], tuple(data["arguments"]), tuple(map(tuple, data["rows"])))


def _step(data: Json) -> Step:
    return Step(
        data["term"], tuple(data["rules"]), data["redex"], data.get("redex_at"), data.get("lost")
    )


def _tree(data: Json) -> Tree:
    return Tree(data["conclusion"], data["rule"], tuple(map(_tree, data["premises"])))


def _reason(data: Json) -> Reason:
    return Reason(data["text"], tuple(map(_reason, data["because"])))
