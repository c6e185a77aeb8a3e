"""Filling a template to make a page that needs no other file."""

import functools

import jinja2

from eegpipe._version import __version__
from eegpipe.runtime.output import StrPath, write_text


def write_page(path: StrPath, template: str, **content: object) -> None:
    """Write the page. All text is escaped, so what came from a user's file stays text."""
    write_text(path, _environment().get_template(template).render(version=__version__, **content))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eegpipe.viz.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = lambda share: f"{100 * share:.1f}%"
    return environment
