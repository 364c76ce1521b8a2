"""Importing the Python file that a `%python` names, as part of a package made of its folder."""

import hashlib
import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

from refute.core.calculus import Implementation
from refute.core.errors import RefuteError, suggest
from refute.project.library import bundled_root

_BUNDLED = "refute_spec"
_ENGINE = Path(__file__).resolve().parent.parent
_SOURCES: dict[str, dict[Path, bytes | None]] = {}
"""For each package made here, what its imported files held."""


def function_of(python: Implementation, inputs: Sequence[str]) -> Callable[..., object]:
    """Run the file, and find in it a function that takes a calculus and these inputs."""
    folder = Path(python.place.file).parent
    path = Path(os.path.normpath(folder / python.file))
    if not os.path.isfile(path):
        near = map(str, path.parent.glob("*.py")) if os.path.isdir(path.parent) else ()
        hint = suggest(str(path), near, f"Python files in {path.parent}")
        raise RefuteError(f"there is no file {path}", python.place, hint)
    try:
        with redirect_stdout(sys.stderr):
            module = imported(folder.resolve(), path.resolve())
    except (Exception, SystemExit) as error:
        message = f"importing {python.file} raised {described(error)}"
        raise RefuteError(message, python.place, located(error)) from error
    function: object = getattr(module, python.function, None)
    if not callable(function):
        known = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        message = f"{python.file} has no function `{python.function}`"
        raise RefuteError(message, python.place, suggest(python.function, known, "functions"))
    parameters = ("calculus", *inputs)
    try:
        inspect.signature(function).bind(*parameters)
    except TypeError as error:
        message = f"`{python.function}` cannot be called with ({', '.join(parameters)}): {error}"
        hint = "it takes the calculus, and then each input of the heading"
        raise RefuteError(message, python.place, hint) from None
    except ValueError:
        pass  # Some built-in functions do not tell their signature.
    return function


def described(error: BaseException) -> str:
    text = str(error.msg if isinstance(error, SyntaxError) else error)
    if isinstance(error, RefuteError):
        text = f"{error.message} ({error.hint})" if error.hint else error.message
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def located(error: BaseException) -> str | None:
    """The innermost line of the user's own code that an exception passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [(frame.filename, frame.lineno, frame.line) for frame in frames]
    if isinstance(error, SyntaxError) and error.filename:
        lines.append((error.filename, error.lineno, error.text))
    folders = [folder for name in (_BUNDLED, *_SOURCES) for folder in _folders(name)]
    for file, number, text in reversed(lines):
        path = Path(file).resolve()
        inside = [path.relative_to(f) for f in folders if path.is_relative_to(f)]
        is_ours = path.is_relative_to(_ENGINE) and not path.is_relative_to(_ENGINE / "bundled")
        if not is_ours and path.is_file() and any("site-packages" not in p.parts for p in inside):
            shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
            return f"at {shown}:{number}: {(text or '').strip()}"
    return None


def _folders(package: str) -> list[Path]:
    return [Path(folder).resolve() for folder in getattr(sys.modules.get(package), "__path__", ())]


def imported(folder: Path, path: Path) -> ModuleType:
    bundled = bundled_root() / "spec"
    if path.is_relative_to(bundled) and find_spec(_BUNDLED):
        # One module under one name, whether a rules file names it or Python imports it.
        parts = path.relative_to(bundled).with_suffix("").parts
        return importlib.import_module(".".join((_BUNDLED, *parts)))
    is_below = path.is_relative_to(folder) and "." not in str(path.parent)[len(str(folder)) :]
    root = folder if is_below else path.parent
    package = f"refute_rules_{hashlib.sha256(os.fsencode(root)).hexdigest()[:12]}"
    sources = _SOURCES.setdefault(package, {})
    if any(_bytes_of(file) != held for file, held in sources.items()):
        sources.clear()
        for name in _modules(package):
            del sys.modules[name]
    if package not in sys.modules:
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(root)]
        sys.modules[package] = module_from_spec(spec)
    importlib.invalidate_caches()
    # Bytecode is dated to the second, so it would hide a quick edit.
    wrote, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        parts = path.relative_to(root).with_suffix("").parts
        return importlib.import_module(".".join((package, *parts)))
    finally:
        sys.dont_write_bytecode = wrote
        for name in _modules(package):
            if file := getattr(sys.modules[name], "__file__", None):
                sources[Path(file)] = _bytes_of(Path(file))


def _modules(package: str) -> list[str]:
    return [name for name in sys.modules if name.partition(".")[0] == package]


def _bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None
