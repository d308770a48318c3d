"""The values of the keys that choose among ways to rebuild a frame."""

from enum import StrEnum


class MethodName(StrEnum):
    """How a frame is rebuilt: in the paper's one pass, in passes, or with a learnt prior."""

    SINGLE = "single"
    ITERATED = "iterated"
    PRIOR = "prior"


class Excess(StrEnum):
    """What becomes of a frame with more orders than the solver takes."""

    FAIL = "fail"
    LARGEST = "largest"


class Fill(StrEnum):
    """Which samples of the output are rebuilt ones."""

    ALL = "all"
    GAPS = "gaps"
