"""All that an instrument sees of the logger."""

from array import array

from sblogger.clock import Clock
from sblogger.hardware import Hardware
from sblogger.scheduler import Scheduler
from sblogger.state import State
from sbshared.fixed import MISSING
from sbshared.native import TYPE_CHECKING, Callable
from sbshared.sun import Site, Sun

if TYPE_CHECKING:
    from sblogger.instruments import Instrument


class Context:
    def __init__(
        self,
        config: dict,
        hardware: Hardware,
        scheduler: Scheduler,
        clock: Clock,
        state: State,
        event: "Callable[[str], None]",
    ) -> None:
        self.station_id: int = config["station_id"]
        self.interval_s: int = config["interval_s"]
        self.hardware = hardware
        self.scheduler = scheduler
        self.clock = clock
        self.state = state
        self.event = event
        self.instruments: list[Instrument] = []  # in the order of the record
        self.values = array("i", [MISSING] * len(config["widths"]))  # the record of the scan in hand
        self.site = Site(*config["site"])
        self.sun = Sun()  # at that scan's time
        self.scans = 0  # since the start
        self.maintenance = False  # nothing is stored, and nothing may move or heat unless `testing`
        self.testing = False  # this scan was asked for on the link
        self.shed = 0  # which loads are off to spare the battery; see sbshared.battery
        self.stop_requested = ""  # "restart" or "repl", for the next gap between scans
