"""Makes spec/ the package `refute_spec` in a checkout. A wheel has a copy of its Python instead."""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parent.parent / "spec")]
if __spec__:
    __spec__.submodule_search_locations = __path__
