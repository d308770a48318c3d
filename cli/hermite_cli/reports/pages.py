"""Self-contained web pages. Every value is escaped, so a name from a user's file stays text."""

import base64
import io
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from hermite_hdl.toolchain.templates import renderer
from hermite_model.options import as_flags

from ..output import escape_controls


def _data_url(figure: Figure) -> str:
    picture = io.BytesIO()
    with rc_context({"svg.hashsalt": "hermite"}):
        figure.savefig(picture, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"


_render = renderer("hermite_cli", image=_data_url, flags=as_flags)


def render_page(template: str, **values: Any) -> str:
    """Fill a page's template. A control character, or a byte that is not UTF-8, is escaped."""
    return escape_controls(_render(template, **values))
