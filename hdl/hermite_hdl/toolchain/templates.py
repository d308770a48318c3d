"""The one way in which any package fills in a template: Jinja2."""

from collections.abc import Callable
from functools import cache
from typing import Any


def renderer(package: str, **filters: Callable[..., object]) -> Callable[..., str]:
    """Make the function that fills in a file of the package's ``templates`` folder with values.

    In an HTML file every value is escaped. Elsewhere values go in as they are, and are not read
    again as a template.
    """

    @cache
    def environment() -> Any:
        import jinja2  # here, since most commands write no file

        made = jinja2.Environment(
            loader=jinja2.PackageLoader(package),
            autoescape=jinja2.select_autoescape(["html"]),
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
        )
        made.filters.update(filters)
        return made

    def render(template: str, /, **values: object) -> str:
        return environment().get_template(template).render(values)

    return render


render = renderer("hermite_hdl")
