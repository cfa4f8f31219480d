"""One run: power the station, boot it as often as it resets, and report."""

import json
import random
import sys

from .port import controller, heap, serial
from .port.buses import StuckBus
from .port.pace import Pace
from .port.repl import Repl
from .port.usb import UsbPort
from .station import assemble
from .world import Halt, World

if sys.implementation.name == "micropython":
    from .port.storage import Storage
else:
    # The firmware's own imports must be found once `os` and `sys` have been replaced.
    import struct  # noqa: F401

    from .port.folders import Storage  # type: ignore[assignment]

_BOOT_US = 1200000
_HOUR_US = 3600000000
_OUTAGE_US = 10000000
_STOP_PATIENCE_US = 120000000
_STOP = b"\rrepl\r"


class Run:
    """It ends as a technician would end it, by telling the logger to stop, unless `abrupt` is set."""

    def __init__(self, spec: dict) -> None:
        random.seed(spec["seed"])
        self.world = world = World(spec)
        self.storage = Storage(world)
        assemble(world, self.storage.card)
        self._hosts = {
            name: serial.Terminal(spec["terminals"][name])
            if name in spec["terminals"]
            else serial.Script(world, spec["typed"].get(name, []), name == "console")
            for name in ("console", "link_uart")
        }
        world.uarts["link_uart"] = self._hosts["link_uart"]
        self._pace = Pace(world, spec["speed"], [self._hosts[name] for name in spec["terminals"]])
        if world.board["quirks"]["console_deaf_in_sleep"]:
            self._console = serial.Port(world, self._hosts["console"], 115200)
        else:
            self._console = UsbPort(world, self._hosts["console"])
        self._kept: dict = {"words": {}, "stuck_bus": StuckBus(world), "heap": [], "witnessed": []}
        self._stopping = False
        self._at_repl = False
        self._reflash = ""  # the folder that is to be installed once the logger has stopped
        self._halts: list = []
        self._left_on: list = []
        world.watch("power-cut", lambda started: world.halt("power") if started else None)
        world.watch("heap-fragmented", heap.fragment)
        for at_us, folder in spec["reflashes"]:
            world.at(at_us, lambda folder=folder: self._ask_to_reflash(folder))  # type: ignore[misc]
        if spec["abrupt"]:
            world.at(spec["end_us"], lambda: world.halt("end"))
        else:
            world.at(spec["stop_us"], self._ask_to_stop)
            world.at(spec["end_us"] + _STOP_PATIENCE_US, lambda: world.halt("end"))
        world.at(0, self._show_progress)

    def run(self) -> None:
        world = self.world
        reason = "start"
        while reason != "end":
            owner = None
            try:
                cause = self._recover(reason)
                if reason != "start" and "heap-fragmented" in world.faults:
                    heap.fragment(None)
                owner = controller.Controller(world, self._pace, self._console, self._kept, cause)
                self._boot(owner)
            except Halt as halt:
                reason = halt.args[0]
                self._halts.append([world.us / 1e6, reason])
            if owner:
                owner.alive = False
            self._at_repl = False
            if reason == "reflash":
                self.storage.install(self._reflash)
                self._reflash = ""
            world.resume()

    def finish(self) -> None:
        world = self.world
        self.storage.export()
        result = {name: report() for name, report in world.reports.items()}
        result.update(elapsed_us=world.us, busy_us=world.busy_us, counts=world.counts, halts=self._halts)
        result.update(heap=self._kept["heap"], left_on=self._left_on, witnessed=self._kept["witnessed"])
        for name, host in self._hosts.items():
            result[name] = ["".join(map(chr, data)) for data in getattr(host, "heard", ())]
        with self.storage.open_host(world.spec["folder"] + "/result.json") as file:
            json.dump(result, file)

    def _recover(self, reason: str) -> int:
        """Wait for the controller to come up, and return its reset cause."""
        world = self.world
        self._pace.ports = []
        while reason == "locked":
            self._pace.wait(_OUTAGE_US)
        if reason == "power":
            self._kept["words"].clear()
            for action in world.on_power_loss:
                action()
            if "power-cut" not in world.faults:
                self._pace.wait(_OUTAGE_US)
            while "power-cut" in world.faults:
                self._pace.wait(100000)
        self._pace.wait(_BOOT_US)
        self._console.reset()
        self._console.incoming = _STOP if self._stopping or self._reflash else b""
        if reason in ("start", "power"):
            return controller.PWRON_RESET
        rp2 = world.board["platform"] == "rp2"
        return controller.WDT_RESET if rp2 or reason == "watchdog" else controller.HARD_RESET

    def _boot(self, owner: controller.Controller) -> None:
        world = self.world
        repl = Repl(owner, self._pace, self._console)
        while True:
            for name in list(sys.modules):
                if name.split(".")[0] in ("sblogger", "sbshared"):
                    del sys.modules[name]
            sys.path[:] = [] if sys.implementation.name != "micropython" else ["", "/lib"]
            self.storage.mount(owner)
            sys.modules.update(owner.modules())
            sys.modules.update(self.storage.modules)
            self._at_repl = False
            repl.start()
            self._at_repl = True
            self._left_on = [name for name in ("heater", "motor_sleep") if world.line(name).level]
            if self._stopping:
                world.halt("end")
            if self._reflash:
                world.halt("reflash")
            repl.serve()

    def _ask_to_reflash(self, folder: str) -> None:
        self._reflash = folder
        self._console.incoming = _STOP
        if self._at_repl:
            self.world.halt("reflash")

    def _ask_to_stop(self) -> None:
        self._stopping = True
        self.world.faults.pop("link-noise", None)
        self._console.incoming = _STOP

    def _show_progress(self) -> None:
        world = self.world
        try:
            sys.stdout.write("progress %f\n" % (world.us / world.spec["end_us"]))
        except OSError:
            world.halt("end")  # the launcher has gone
        world.at(world.us + 1000000 + min(world.spec["end_us"] // 200, _HOUR_US), self._show_progress)


def main(path: str) -> None:
    with open(path) as file:
        run = Run(json.load(file))
    run.run()
    run.finish()
