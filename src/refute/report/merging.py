"""From the JSON of each shard to the run that one machine would have made."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from refute.check.results import Settings, Shard, Stale
from refute.core.errors import Place, RefuteError
from refute.notation.text.source import decode
from refute.report.data import require_types, results_from_json
from refute.report.lines import counted
from refute.report.run import Entry, Run, Share

_HOW = "it should be the output of `refute check --shard I/N --json`"
_MOST_NAMED = 10


def read_shard(path: Path) -> Run:
    text = decode(path.read_bytes(), str(path)).removeprefix("\ufeff")
    if not text.strip():
        raise RefuteError(f"{path} is empty", hint="its shard may have ended before it reported")
    try:
        return _run(json.loads(text))
    except json.JSONDecodeError as error:
        place = Place(str(path), error.lineno, error.colno, text.split("\n")[error.lineno - 1])
        raise RefuteError(f"this is not JSON: {error.msg}", place, _HOW) from None
    except RefuteError as error:
        raise RefuteError(f"{path}: {error.message}", hint=error.hint) from None
    except (KeyError, TypeError, ValueError) as error:
        raise RefuteError(f"{path}: a field is missing or malformed: {error}", hint=_HOW) from None


def _run(data: Any) -> Run:
    results = results_from_json(data)
    if "shard" not in data:
        raise RefuteError("this is not the report of a shard", hint=_HOW)
    given, part = data["settings"], data["shard"]
    shard = Shard(part["index"], part["count"])
    run = Run(
        Settings(**given | {"engines": tuple(given["engines"]), "aim": frozenset(given["aim"])}),
        tuple(Entry(**each) for each in part["entries"]),
        dict(enumerate(results)),
        tuple(Stale(**each) for each in data["stale"]),
        tuple(data["saved"]),
        data["seconds"],
        Share(shard, part["theorems"], part["fingerprint"], part["version"]),
    )
    require_types(run)
    if not 1 <= shard.index <= shard.count:
        raise RefuteError(f"there is no shard {shard}", hint=_HOW)
    if data["unfinished"]:
        left = counted(len(data["unfinished"]), "theorem")
        raise RefuteError(f"shard {shard} was interrupted, with {left} to go", hint="run it again")
    if [(r.calculus, r.theorem) for r in results] != [(e.calculus, e.theorem) for e in run.entries]:
        raise RefuteError(f"its results are not those of shard {shard}", hint=_HOW)
    return run


def merge(paths: Sequence[Path]) -> Run:
    """Anything but every shard of one run, once each and complete, is an error."""
    runs = [read_shard(path) for path in paths]
    shares = [run.share for run in runs if run.share]
    expected = _identity(runs[0], shares[0])
    seen: dict[int, Path] = {}
    for path, run, share in zip(paths, runs, shares, strict=True):
        for what, value in _identity(run, share).items():
            if value != expected[what]:
                message = f"{paths[0]} and {path} are not of one run: they differ in {what}"
                raise RefuteError(message, hint="give every shard the same files and options")
        if first := seen.get(share.shard.index):
            raise RefuteError(f"shard {share.shard} is given twice: in {first} and in {path}")
        seen[share.shard.index] = path
    _require_all(seen, shares[0].shard.count)
    pairs = [(run.entries[index], result) for run in runs for index, result in run.results.items()]
    pairs.sort(key=lambda pair: pair[0].position)
    if len(pairs) != shares[0].theorems:
        raise RefuteError(f"the shards hold {len(pairs)} results, not {shares[0].theorems}")
    return replace(
        runs[0],
        entries=tuple(entry for entry, _ in pairs),
        results=dict(enumerate(result for _, result in pairs)),
        strays=tuple(stale for run in runs for stale in run.strays),
        saved=tuple(sorted({file for run in runs for file in run.saved})),
        seconds=sum(run.seconds for run in runs),
        share=None,
    )


def _identity(run: Run, share: Share) -> Mapping[str, object]:
    return {
        "the version of Refute": share.version,
        "the number of shards": share.shard.count,
        **{f"the setting `{f.name}`": getattr(run.settings, f.name) for f in fields(Settings)},
        "their rules or theorems": (share.fingerprint, share.theorems),
    }


def _require_all(seen: Mapping[int, Path], count: int) -> None:
    absent = count - len(seen)
    first = range(1, min(count, len(seen) + _MOST_NAMED) + 1)
    if named := [f"{index}/{count}" for index in first if index not in seen]:
        names = ", ".join(named) + (", ..." if absent > len(named) else "")
        raise RefuteError(f"{counted(absent, 'shard')} missing: {names}")
