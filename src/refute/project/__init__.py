"""Finding, loading and caching files."""

from refute.project.library import Library, bundled_root, find_project

__all__ = ["Library", "bundled_root", "find_project"]
