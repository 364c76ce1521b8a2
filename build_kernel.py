"""Compile the kernel, as a script or as a hook of the package's build.

Its modules are joined into one, so that calls between them are plain C calls that can be inlined.
Named numbers are written in, because Cython would look each up as a Python global.
"""

import ast
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any
from zlib import crc32

KERNEL = Path(__file__).resolve().parent / "src" / "refute" / "kernel"
PACKAGE = "refute.kernel"
# Fused multiplications would round otherwise, and a seed must mean the same on every machine.
FLAGS = ["/fp:strict"] if os.name == "nt" else ["-O2", "-g0", "-ffp-contract=off"]


class _Numbers(ast.NodeTransformer):
    def __init__(self) -> None:
        self.values: dict[str, int] = {}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if isinstance(node.ctx, ast.Load) and node.id in self.values:
            return ast.parse(str(self.values[node.id]), mode="eval").body
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if node.value and ast.unparse(node.annotation) == "Final":
            value = eval(ast.unparse(node.value), dict(self.values))
            self.values[ast.unparse(node.target)] = value
            return ast.parse(f"{ast.unparse(node.target)} = {value}").body[0]
        return self.generic_visit(node)


class _Unchecked(ast.NodeTransformer):
    """Spares the checks that Cython would make after each call, and on each item of a list."""

    def __init__(self) -> None:
        self.harmless = {"min", "max", "range", "len"}
        self.classes: set[str] = set()

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        if "cclass" in map(ast.unparse, node.decorator_list):
            self.classes.add(node.name)
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if ast.unparse(node.annotation) in self.classes and isinstance(node.value, ast.Subscript):
            node.value = ast.Call(ast.Name("cython.cast"), [node.annotation, node.value], [])
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        decorators, parts = [*map(ast.unparse, node.decorator_list)], [*ast.walk(node)]
        if "cfunc" in decorators and ast.unparse(node.returns) in ("None", "i32", "bint"):
            if ast.unparse(node.returns) == "None":
                node.returns = ast.Name("i32")
                for part in (part for part in parts if isinstance(part, ast.Return)):
                    part.value = ast.Constant(0)
            called = {ast.unparse(part.func) for part in parts if isinstance(part, ast.Call)}
            raises = any(isinstance(part, ast.Raise) for part in parts)
            if "inline" in decorators and not raises and called <= self.harmless:
                self.harmless.add(node.name)
            signal = "check=False" if node.name in self.harmless else "-1, check=True"
            node.decorator_list.append(ast.Name(f"cython.exceptval({signal})"))
        return self.generic_visit(node)


def joined(is_checked: bool) -> str:
    imports, body = dict.fromkeys(["import cython"]), list[str]()
    unchecked = ast.NodeTransformer() if is_checked else _Unchecked()
    numbers, seen, defined = _Numbers(), set[str](), set[str]()

    def add(module: str) -> None:
        seen.add(module)
        for statement in ast.parse((KERNEL / f"{module}.py").read_text("utf-8")).body:
            source = getattr(statement, "module", "")
            if source.startswith(PACKAGE):
                if (inner := source.rpartition(".")[2]) not in seen:
                    add(inner)
            elif isinstance(statement, ast.Import | ast.ImportFrom):
                imports[ast.unparse(statement)] = None
            elif not isinstance(statement, ast.Expr):
                name = getattr(statement, "name", None) or ast.unparse(statement).split()[0]
                if name in defined:
                    raise ValueError(f"two modules of the kernel define `{name}`")
                defined.add(name)
                body.append(ast.unparse(unchecked.visit(numbers.visit(statement))))

    add("interface")
    future_first = sorted(imports, key=lambda line: "__future__" not in line)
    return "\n".join([*future_first, *body, f"DIGEST = {digest()}", ""])


def digest() -> int:
    sources = sorted(KERNEL.glob("[a-z]*.py"))
    return crc32(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources))


def is_current(variant: str) -> bool:
    probe = [sys.executable, "-c", f"import {PACKAGE}._{variant} as k; print(k.DIGEST)"]
    return subprocess.run(probe, capture_output=True, text=True).stdout.strip() == str(digest())


def build(variant: str, folder: Path = KERNEL) -> Path | None:
    """`native`, or `checked` with bounds checks on. None if there is no C compiler."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension
    from setuptools.errors import CCompilerError, ExecError, PlatformError

    is_checked = variant == "checked"
    directives = {
        "language_level": 3,
        "infer_types": True,
        "auto_pickle": False,
        "wraparound": False,
        **dict.fromkeys(("boundscheck", "initializedcheck", "nonecheck"), is_checked),
        "overflowcheck": is_checked,
    }
    target = folder / f"_{variant}{sysconfig.get_config_var('EXT_SUFFIX')}"
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, f"_{variant}.py")
        source.write_text(joined(is_checked), "utf-8")
        flags = [flag.replace("-O2", "-O1") if is_checked else flag for flag in FLAGS]
        extension = Extension(f"{PACKAGE}._{variant}", [str(source)], extra_compile_args=flags)
        modules = cythonize([extension], compiler_directives=directives, quiet=True)
        command: Any = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
        command.build_lib = command.build_temp = scratch
        command.ensure_finalized()
        try:
            command.run()
        except (CCompilerError, ExecError, PlatformError, OSError) as error:
            print(f"The kernel could not be compiled, and will be slow: {error}", file=sys.stderr)
            return None
        # A process that has the old file open must keep it.
        shutil.copy(command.get_ext_fullpath(extension.name), target.with_suffix(".new"))
        target.with_suffix(".new").replace(target)
    return target


if __name__ == "__main__":
    for wanted in sys.argv[1:] or ["native"]:
        if not is_current(wanted):
            build(wanted)
else:
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class KernelHook(BuildHookInterface):  # type: ignore[type-arg]
        def initialize(self, version: str, build_data: dict[str, Any]) -> None:
            self._scratch = Path(tempfile.mkdtemp())
            built = build("native", KERNEL if version == "editable" else self._scratch)
            if built and version != "editable":
                build_data["force_include"][str(built)] = f"refute/kernel/{built.name}"
                build_data |= {"pure_python": False, "infer_tag": True}

        def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
            shutil.rmtree(self._scratch)
