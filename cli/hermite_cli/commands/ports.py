"""The ``hermite ports`` command, which guesses a port map."""

from hermite_cosim.jobs import run_port_guess
from hermite_cosim.options import PortsOptions

from ..command import Answer, common


@common("rtl", "file_list", "top", "config")
def ports(options: PortsOptions) -> Answer:
    """Print a port map for your RTL, guessed from its ports' names, widths and directions.

    \b
    Example:
      hermite ports --rtl my_detector.v --top my_detector --config config.toml > ports.toml
    """
    guessed = run_port_guess(options)
    return Answer(guessed.to_dict(), guessed.to_toml().splitlines())
