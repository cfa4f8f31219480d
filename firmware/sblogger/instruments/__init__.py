"""One module per kind of instrument. Each has `create(config, context)`, which returns an Instrument."""

from sblogger import watchdog
from sblogger.context import Context
from sbshared.native import Task

KINDS: dict = {}  # the bundler enters the `create` of each kind that the station has


class Instrument:
    """Writes its flag word, `values[at]`, and its fields. The place of the field KEY is `config["KEY_at"]`.

    Take all that is needed from `config` in `__init__`, and do not keep it. Before a scan the flag word is 0
    and the fields are MISSING. If a method raises, the logger calls `fault` and carries on with the others.
    """

    failed_in = -1  # the last scan with a fault, until it has been working again for a while
    stopped = False  # its background task has raised

    def __init__(self, config: dict, context: Context) -> None:
        self.name: str = config["name"]
        self.at: int = config["at"]
        self.context = context
        self.values = context.values

    def measure(self) -> Task:
        """Take the scan's raw readings, side by side with the other instruments, within the interval."""
        yield 0

    def compute(self) -> None:
        """Turn raw readings into results. Runs after every `measure`, in record order."""

    def fault(self, error: Exception) -> None:
        """Set bit 0 of the flag word in this scan. The cause is logged when the trouble begins."""
        self.values[self.at] |= 1
        if self.failed_in < 0:
            self.context.event("%s: %s" % (self.name, error if isinstance(error, OSError) else repr(error)))
        self.failed_in = self.context.scans

    def background(self, task: Task) -> None:
        """Keep a task running between scans. Call it from `__init__`."""
        self.context.scheduler.add(self._guard(task), watchdog.INSTRUMENT + len(self.context.instruments))

    def _guard(self, task: Task) -> Task:
        """A task that has raised cannot go on. The instrument rests, and a restart is tried later."""
        try:
            yield from task
        except Exception as error:
            self.stopped = True
            self.fault(error)
            yield watchdog.HEALTHY_MS
            self.context.stop_requested = "restart"
