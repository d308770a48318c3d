"""Self-contained web pages. Every value is escaped, so a name from a user's file stays text."""

import base64
import io

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure


def render_page(template: str, **values: object) -> str:
    loader = PackageLoader("hermite_cli")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["image"] = _data_url
    return environment.get_template(template).render(values)


def _data_url(figure: Figure) -> str:
    picture = io.BytesIO()
    with rc_context({"svg.hashsalt": "hermite"}):
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"
