"""The ``hermite ports`` command, which guesses a port map."""

from ...command import Answer, common
from ...options.common import ConfigFlags, CoreFlags
from ...options.rtl import SourceFlags


@common("rtl", "file_list", "top", "config_file")
def ports(sources: SourceFlags, core: CoreFlags, settings: ConfigFlags) -> Answer:
    """Print a port map for your RTL, guessed from its ports' names, widths and directions.

    \b
    Example:
      hermite ports --rtl my_detector.v --top my_detector --config config.toml > ports.toml
    """
    import hermite_cosim

    options = sources.keywords() | vars(core) | settings.keywords()
    guessed = hermite_cosim.guess_ports(settings.config_file, **options)
    return Answer(guessed.to_dict(), guessed.to_toml().splitlines())
