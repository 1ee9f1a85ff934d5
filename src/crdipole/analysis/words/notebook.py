"""An analysis as HTML, for a notebook. The template escapes every text."""

from crdipole.analysis.words.cells import Json
from crdipole.analysis.words.opening import abstract
from crdipole.analysis.words.tables import result_tables
from crdipole.analysis.words.text import all_sections, all_warnings
from crdipole.describe import typeset


def as_html(analysis: Json) -> str:
    """The abstract, the warnings and the table of results; the rest opens on a click."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("crdipole.analysis.words", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template("notebook.html").render(
        abstract=abstract(analysis),
        warnings=all_warnings(analysis),
        results=result_tables(analysis)["results"].parts[:3],
        sections=all_sections(analysis, notices=True),
        typeset=typeset,
    )
