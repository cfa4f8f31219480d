"""One module per kind of instrument. Each has `create(config, logger)`, which returns an Instrument."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sblogger.logger import Logger
    from sblogger.scheduler import Task

KINDS: dict = {}  # the bundler enters the `create` of each kind that the station has


class Instrument:
    """Owns `values[at:at + size]` of each record: its flag word, then its fields.

    Before a scan the flag word is 0 and the fields are MISSING. If a method raises, the logger sets
    bit 0 of the flag word and carries on with the other instruments.
    """

    def __init__(self, config: dict, logger: "Logger") -> None:
        self.name: str = config["name"]
        self.at: int = config["at"]
        self.logger = logger
        self.values = logger.values

    def measure(self) -> "Task":
        """Take the scan's raw readings, side by side with the other instruments, within the interval."""
        yield 0

    def compute(self) -> None:
        """Turn raw readings into results. Runs after every `measure`, in record order."""
