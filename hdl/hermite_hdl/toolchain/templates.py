"""The text files that ship with this package, with ``${name}`` where a value goes."""

from importlib.resources import files
from string import Template


def render(template: str, /, **values: object) -> str:
    text = files("hermite_hdl").joinpath("templates", template).read_text(encoding="utf-8")
    return Template(text).substitute(values)
