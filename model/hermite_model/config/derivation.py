"""How the keys that a user gave become the value of every key."""

from typing import Any

from ..basis.tables import finest_format
from ..errors import InputError
from .checks import check_grid
from .choices import MethodName
from .keys import KEYS


class _WithDefaults(dict[str, Any]):
    """Gives a key its default when it is first read, so that defaults can follow each other."""

    def __missing__(self, name: str) -> Any:
        self[name] = KEYS[name].default_in(self)
        return self[name]


def derive(given: dict[str, Any]) -> dict[str, Any]:
    """Work out the value of every key from those that were given."""
    return with_defaults(settled_by_prior(given) | given)


def with_defaults(settled: dict[str, Any]) -> dict[str, Any]:
    """Give each key that is not ``settled`` its default."""
    values = _WithDefaults(settled)
    check_grid(values)
    if isinstance(values["basis"], int):
        values["basis"] = finest_format(values["length"], values["basis"], values["scale"])
    return {name: values[name] for name in KEYS}


def settled_by_prior(given: dict[str, Any]) -> dict[str, Any]:
    """The keys that a prior settles. Those that are given as well must agree with it."""
    prior, method = given.get("prior"), given.get("method", MethodName.PRIOR)
    if prior is None:
        if given.get("method") is MethodName.PRIOR:
            raise InputError("method: prior needs `prior`, a file that hermite train wrote")
        return {}
    if method is not MethodName.PRIOR:
        raise InputError(f"prior: the method is {method}, which takes none; leave one of them out")
    for key, own in prior.keys.items():
        if given.get(key, own) != own:
            made = "the nodes, with no scale" if own is None else f"{key} {own}"
            raise InputError(
                f"prior: it was made for {made}, not for {key} {given[key]}; train one on frames "
                "like these"
            )
    return prior.keys | {"method": method}
