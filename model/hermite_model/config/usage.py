"""Which keys a job uses, and the one warning for a key that is given in vain."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass

from ..errors import UnusedKeyWarning
from .config import Config, settled_by_prior, with_defaults
from .keys import KEYS, Effect, Step, keys_with


@dataclass(frozen=True)
class Usage:
    """The keys that a job uses: those of its ``steps`` that have one of its ``effects``."""

    steps: Collection[Step] = tuple(Step)
    effects: Collection[Effect] = tuple(Effect)
    also: Collection[str] = ()
    """Single keys of other steps."""

    @property
    def keys(self) -> list[str]:
        """The keys that it uses in some configuration."""
        own = keys_with(steps=self.steps, effects=self.effects)
        return [name for name in KEYS if name in own or name in self.also]

    def given_in_vain(self, config: Config) -> list[str]:
        """The keys that are set to other than their defaults, with no effect on the job."""
        in_use = {*config.keys_in_use(self.steps), *self.also}
        used = [name for name in self.keys if name in in_use]
        settled = settled_by_prior(config.given()) | config.given()
        in_vain = []
        for name in KEYS:
            if name in used or name not in config.given():
                continue
            without = with_defaults({key: value for key, value in settled.items() if key != name})
            # The default of a key that is used may follow from one that is not.
            has_effect = any(without[key] != getattr(config, key) for key in used)
            if without[name] != getattr(config, name) and not has_effect:
                in_vain.append(name)
        return in_vain

    def warn(self, subject: str, config: Config, among: Collection[str] = KEYS) -> None:
        """Give one warning if keys are given in vain. ``subject`` names the job in it.

        A job that does only part of the work looks ``among`` the keys that were given one by one,
        since a file describes the whole.
        """
        warn_of_unused(subject, [name for name in self.given_in_vain(config) if name in among])


def warn_of_unused(subject: str, names: Collection[str], remedy: str | None = None) -> None:
    """Give the warning for these keys, if there are any, and say what each is for."""
    by_step: dict[Step, list[str]] = {}
    for name in names:
        by_step.setdefault(KEYS[name].step, []).append(f"`{name}`")
    if by_step:
        groups = [f"{', '.join(keys)} (for {step.value})" for step, keys in by_step.items()]
        message = f"{subject} makes no use of {' or '.join(groups)}"
        warnings.warn(f"{message}; {remedy}" if remedy else message, UnusedKeyWarning, stacklevel=3)
