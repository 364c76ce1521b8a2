"""The machine that runs lowered clauses, both to check and to generate.

Its modules are Cython's pure-Python mode. `build_kernel.py` compiles them into one extension, and
without that they run as they are. `REFUTE_KERNEL` insists on one: `native`, `checked` or `python`.
"""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING
from zlib import crc32

_UNCOMPILED_FRAMES = 200_000
"""So that the kernel's own limit on depth comes first, as it does when compiled."""


def _digest() -> int:
    sources = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return crc32(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources))


def _implementation() -> object:
    wanted = os.environ.get("REFUTE_KERNEL")
    if wanted != "python":
        try:
            module = import_module(f"{__name__}._{wanted or 'native'}")
        except ImportError:
            module = None
        if module and _digest() == module.DIGEST:
            return module
        if wanted:
            raise ImportError(f"REFUTE_KERNEL={wanted} names no current build of the kernel")
        # The workers inherit this, and so stay quiet.
        os.environ["REFUTE_KERNEL"] = "python"
        print(
            f"refute: the kernel is {'out of date' if module else 'not compiled'}, so searches are"
            " very slow. Install again with a C compiler, or run `make` in a checkout.",
            file=sys.stderr,
        )
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _UNCOMPILED_FRAMES))
    interface = import_module(f"{__name__}.interface")
    _zero_fields()
    return interface


def _zero_fields() -> None:
    """Compiled, the numbers in a new object are zero. So they must be here."""
    modules = (module for name, module in sys.modules.items() if module and __name__ in name)
    for kind in {
        each for module in modules for each in vars(module).values() if type(each) is type
    }:
        if kind.__module__.startswith(__name__):
            for field in vars(kind).get("__annotations__", {}).keys() - vars(kind).keys():
                setattr(kind, field, 0)


if TYPE_CHECKING:
    from refute.kernel.interface import *  # noqa: F403
else:
    _chosen = _implementation()
    globals().update({name: getattr(_chosen, name) for name in _chosen.__all__})
