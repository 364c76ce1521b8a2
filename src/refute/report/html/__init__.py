"""Reports as one page each, which needs no network and runs no script."""

from refute.report.html.pages import Edit, check_page, graph_page, impact_page, mutation_page

__all__ = ["Edit", "check_page", "graph_page", "impact_page", "mutation_page"]
