"""The cheapest lanes for a design. They change no bit of its results, so no model has to run."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache
from itertools import chain

from hermite_model import Config, InputError
from hermite_model.config.defaults import most_lanes, most_solver_lanes
from hermite_model.config.keys import ValueKind, keys_with
from hermite_model.methods import method_of
from hermite_model.methods.prior_words import PriorDoesNotFit

from .design import Choices, DesignPoint
from .pricing import UNUSABLE, Price, Pricing

LANE_KEYS = keys_with(kinds=[ValueKind.LANES])

# More lanes cost more, except where their tables happen to pack better into the RAMs.
_FIRST_SHAPES = 4
# Two bits of κ, placed so that they hold the factor of any P_NN.
_NARROWEST = {"coefficient": "Q2.0", "sigma": "UQ2.0", "kappa": "UQ4.-2", "solver": "Q10.16"}

Shape = dict[str, int]
"""A value for each of the lanes' keys that is searched."""


class LaneSearch:
    """Prices each design with its best lanes.

    They are searched where ``choices`` lists them, and otherwise for a part or a rate, unless the
    base configuration pins them.
    """

    def __init__(self, pricing: Pricing, base: Config, choices: Choices) -> None:
        self.pricing, self._base, self._choices = pricing, base, choices
        used = base.keys_in_use(pricing.core.definition.steps(base))
        unpinned = [key for key in LANE_KEYS if key in used and key not in base.given()]
        self.searched = [key for key in unpinned if key in choices or pricing.part or pricing.rate]
        self.left_at_default = [key for key in unpinned if key not in self.searched]
        self._shapes, self.price = cache(self._fast_shapes), cache(self._price)
        self._shapes(base.highest_order, base.max_components)  # refuses too many lanes now

    def rank(self, design: DesignPoint) -> float:
        """What a search minimizes: the :attr:`Price.rank` of a design with its best lanes."""
        try:
            return self.price(design).rank
        except PriorDoesNotFit:
            return UNUSABLE

    def _price(self, design: DesignPoint, tried: int | None = _FIRST_SHAPES) -> Price:
        """Price a design with the best of its ``tried`` smallest shapes, or with None of all."""
        shapes = self._shapes(design.config.highest_order, design.config.max_components)

        def priced(shape: Shape) -> Price:
            config = design.config.replace(**shape) if shape else design.config
            return self.pricing.price(DesignPoint(config, design.datapath))

        def keeps_up(price: Price) -> bool:
            return self.pricing.keeps_up(price.design.config)

        first = sorted(map(priced, shapes[:tried]), key=lambda price: price.rank)
        if keeps_up(first[0]):
            return first[0]
        if len(shapes) == 1 or not keeps_up(priced(shapes[-1])):
            return replace(priced(shapes[-1]), too_slow=True)
        return next(filter(keeps_up, chain(first[1:], map(priced, shapes[len(first) :]))))

    def _fast_shapes(self, highest_order: int, max_components: int) -> list[Shape]:
        """List the shapes that keep up at the narrowest formats, or else the fastest one.

        The one with the fewest multipliers comes first.
        """
        sizes = {"highest_order": highest_order, "max_components": max_components}
        config = self._base.replace(**sizes)
        if method_of(config).detects:  # a prior would not fit the narrowest formats
            config = config.replace(**_NARROWEST, amplitude=None, fill=None)
        by_lanes, by_solver = (self._options(key, config) for key in LANE_KEYS)

        def fast(solver: Shape) -> list[Shape]:
            shapes = [lanes | solver for lanes in by_lanes]
            first = bisect_left(
                shapes, True, key=lambda shape: self.pricing.keeps_up(config.replace(**shape))
            )
            return shapes[first:]

        shapes = [shape for solver in by_solver for shape in fast(solver)]
        return sorted(shapes, key=lambda s: sum(s.values())) or [by_lanes[-1] | by_solver[-1]]

    def _options(self, key: str, config: Config) -> list[Shape]:
        if key not in self.searched:
            return [{}]
        most = most_lanes(vars(config)) if key == "lanes" else most_solver_lanes(vars(config))
        counts = sorted(n for n in self._choices.get(key, range(1, most + 1)) if n <= most)
        if not counts:
            raise InputError(f"{key}: at most {most} here, and every one listed is more")
        return [{key: count} for count in counts]
