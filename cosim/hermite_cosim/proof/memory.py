"""The memory that a proof may take. Yosys counts no steps, and unrolls an endless loop for ever."""

import resource

_LEAST_BYTES = 1_000_000_000
_BYTES_FOR_A_STEP = 50


def limit_memory(effort: int) -> None:
    """Limit this process, and each that it starts, to what a proof of that effort may need."""
    wanted = _LEAST_BYTES + _BYTES_FOR_A_STEP * effort
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if soft == resource.RLIM_INFINITY or wanted < soft:
        resource.setrlimit(resource.RLIMIT_DATA, (wanted, hard))


def child_ran_out_of_memory() -> bool:
    """Whether a process that this one started has come near the limit."""
    limit, _ = resource.getrlimit(resource.RLIMIT_DATA)
    peak = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return limit != resource.RLIM_INFINITY and 2 * peak > limit
