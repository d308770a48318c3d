"""The ``hermite train`` command, which learns a prior from whole frames."""

from hermite_model.errors import counted
from hermite_model.jobs.train import TrainOptions, run_training

from ..command import Answer, common


@common("output", "config")
def train(options: TrainOptions) -> Answer:
    """Learn a prior from one source's whole frames, and write the words that load it into a core.

    \b
    Example:
      hermite train whole.csv --config ecg.toml -o prior.toml
    """
    result = run_training(options)
    prior = result.prior
    files = " and ".join(map(str, result.files))
    frames = counted(prior.frames, "frame")
    if result.skipped:
        frames += f", leaving out {result.skipped:,} with gaps"
    return Answer(
        result.to_dict(),
        [
            f"Learnt {counted(len(prior.mean), 'order')} from {frames}. "
            f"They describe all but {result.left_over:.1%} of those frames.",
            f"Wrote {files}. Use it with --prior {options.output}.",
        ],
    )
