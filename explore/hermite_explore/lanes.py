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

# More lanes cost more, except where their tables happen to pack better into the RAMs. So a search
# prices only this many of the smallest shapes.
_FIRST_SHAPES = 4
# The formats at which a core is fastest. κ's two bits are placed to hold the factor of any P_NN.
_NARROWEST = {"coefficient": "Q2.0", "sigma": "UQ2.0", "kappa": "UQ4.-2", "solver": "Q10.16"}

Shape = dict[str, int]
"""A value for each of the lanes' keys that is searched."""


class LaneSearch:
    """Prices each design with its best lanes.

    They are searched where ``choices`` lists them, and otherwise for a part or a rate, unless the
    base configuration pins them.
    """

    def __init__(self, pricing: Pricing, base: Config, choices: Choices) -> None:
        self.pricing = pricing
        self._base = base
        self._choices = choices

        used = base.keys_in_use(pricing.core.definition.steps(base))
        unpinned = [key for key in LANE_KEYS if key in used and key not in base.given()]
        self.searched = [key for key in unpinned if key in choices or pricing.part or pricing.rate]
        self.left_at_default = [key for key in unpinned if key not in self.searched]

        self._prices: dict[DesignPoint, Price] = {}
        self._shapes = cache(self._fast_shapes)
        # This refuses too many lanes before the search starts.
        self._shapes(base.highest_order, base.max_components)

    def rank(self, design: DesignPoint) -> float:
        """What a search minimizes: the :attr:`Price.rank` of a design with its best lanes."""
        try:
            return self.price(design).rank
        except PriorDoesNotFit:
            return UNUSABLE

    def price(self, design: DesignPoint) -> Price:
        """Price a design with the best of its few smallest shapes, which is quick."""
        if design not in self._prices:
            self._prices[design] = self._best_price(design, compared=_FIRST_SHAPES)
        return self._prices[design]

    def exhaustive_price(self, design: DesignPoint) -> Price:
        """Price a design with the best of all its shapes."""
        return self._best_price(design, compared=None)

    def _best_price(self, design: DesignPoint, *, compared: int | None) -> Price:
        """Price a design with the best of its ``compared`` smallest shapes that keeps up.

        If none of those does, it takes the next larger one that does. If none at all does, it takes
        the largest, and marks the price as too slow.
        """
        shapes = self._shapes(design.config.highest_order, design.config.max_components)

        def priced(shape: Shape) -> Price:
            config = design.config.replace(**shape) if shape else design.config
            return self.pricing.price(DesignPoint(config, design.datapath))

        def keeps_up(price: Price) -> bool:
            return self.pricing.keeps_up(price.design.config)

        smallest = sorted(map(priced, shapes[:compared]), key=lambda price: price.rank)
        if keeps_up(smallest[0]):
            return smallest[0]
        largest = priced(shapes[-1])
        if not keeps_up(largest):
            return replace(largest, too_slow=True)
        larger = map(priced, shapes[len(smallest) :])
        return next(price for price in chain(smallest[1:], larger) if keeps_up(price))

    def _fast_shapes(self, highest_order: int, max_components: int) -> list[Shape]:
        """List the shapes that keep up at the narrowest formats, or else the fastest one.

        The one with the fewest multipliers comes first.
        """
        config = self._base.replace(highest_order=highest_order, max_components=max_components)
        if method_of(config).detects:  # a prior would not fit the narrowest formats
            config = config.replace(**_NARROWEST, amplitude=None, fill=None)
        lane_options = self._options("lanes", config)
        solver_options = self._options("solver_lanes", config)

        def keeps_up(shape: Shape) -> bool:
            return self.pricing.keeps_up(config.replace(**shape))

        fast = []
        for solver in solver_options:
            shapes = [lanes | solver for lanes in lane_options]
            # More lanes are never slower, so the first that keeps up is found by bisection.
            first_fast = bisect_left(shapes, True, key=keeps_up)
            fast += shapes[first_fast:]
        if not fast:
            return [lane_options[-1] | solver_options[-1]]
        return sorted(fast, key=lambda shape: sum(shape.values()))

    def _options(self, key: str, config: Config) -> list[Shape]:
        """List the counts to try for one key, the least first. An empty shape leaves it alone."""
        if key not in self.searched:
            return [{}]
        most = most_lanes(vars(config)) if key == "lanes" else most_solver_lanes(vars(config))
        listed = self._choices.get(key, range(1, most + 1))
        counts = sorted(count for count in listed if count <= most)
        if not counts:
            raise InputError(f"{key}: at most {most} here, and every one listed is more")
        return [{key: count} for count in counts]
