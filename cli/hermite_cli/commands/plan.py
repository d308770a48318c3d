"""The ``hermite plan`` command, which finds how many samples a signal needs."""

from hermite_model.jobs.plan import PlanOptions, plan_for_input, plan_for_signal

from ..command import Answer
from ..output import progress
from ..reports import planning


def plan(options: PlanOptions) -> Answer:
    """Find how many samples a signal needs: by eq. 51 and 52, and by simulating the threshold.

    Without --orders or --input, the signal is the paper's Example 5. Without --available, the
    probabilities are those at the samples needed.

    \b
    Example:
      hermite plan --orders 20,54,94,162,192 --amplitudes 1,0.7,0.5,0.3,0.2 --available 154
    """
    burst = options.signal.burst
    with progress("Evaluating", "Simulating") as advance:
        if options.input:
            config, frame_plan = plan_for_input(options, advance)
            data = planning.frames_data(frame_plan, options.seed)
            lines = planning.frames_lines(config, frame_plan, burst)
        else:
            config, signal, result = plan_for_signal(options, advance)
            data = planning.signal_data(signal, result, options.seed)
            lines = planning.signal_lines(config, signal, result, burst)
    return Answer({"config": config.to_dict(), "burst": burst, **data}, lines)
