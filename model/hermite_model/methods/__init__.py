"""The methods by which a frame is rebuilt, each as one object."""

from ..config import Config
from ..config.keys import MethodName
from ..fixed.solver import Solver
from .iterated import Iterated
from .method import Method
from .prior import WithPrior
from .single import SinglePass

METHODS: dict[MethodName, Method] = {
    MethodName.SINGLE: SinglePass(),
    MethodName.ITERATED: Iterated(),
    MethodName.PRIOR: WithPrior(),
}


def method_of(config: Config) -> Method:
    """The configuration's method."""
    return METHODS[config.method]


def solver_of(config: Config) -> Solver:
    """The fixed-point solver of the configuration's method."""
    return method_of(config).solver(config)


def solver_size(config: Config) -> int:
    """The most orders that the solver takes in one frame. Finding that builds no table."""
    return method_of(config).solver_size(config)
