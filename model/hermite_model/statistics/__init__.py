"""What missing samples do to the coefficients: the paper's section III, and its simulation."""

from .distributions import folded_normal, half_normal, noise_exceeds
from .misdetection import approximate_misdetection, exact_misdetection, samples_needed
from .moments import (
    component_means,
    component_variances,
    estimated_lone_variances,
    lone_variances,
    noise_variance,
    variances_by_order,
)
from .own_frames import FramePlan, plan_frames
from .planning import Plan, make_plan
from .simulation import Share, Simulation, simulate

__all__ = [
    "FramePlan",
    "Plan",
    "Share",
    "Simulation",
    "approximate_misdetection",
    "component_means",
    "component_variances",
    "estimated_lone_variances",
    "exact_misdetection",
    "folded_normal",
    "half_normal",
    "lone_variances",
    "make_plan",
    "noise_exceeds",
    "noise_variance",
    "plan_frames",
    "samples_needed",
    "simulate",
    "variances_by_order",
]
