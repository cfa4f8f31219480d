"""The dark levels of an instrument's detectors: learnt at night, and kept across restarts."""

from array import array

from sblogger.instruments import Instrument
from sbshared import dark
from sbshared.fixed import MISSING


class Darkness(dark.Dark):
    """`unmeasured` is a mask of the channels with no level yet, and `in_doubt` asks for a test for light."""

    def __init__(self, config: dict, owner: Instrument, key: str) -> None:
        self._owner = owner
        self._key = key
        # Offsets measured with other wiring or ranges would be wrong for these.
        self._wiring = config["wiring_id"]
        saved = owner.context.state.get(key)
        if not saved or saved[0] != self._wiring:
            saved = [0, config["dark_unmeasured"], config["dark_q8"]]
        super().__init__(saved[2], owner.context.interval_s)
        self.unmeasured: int = saved[1]
        self._changed: int = saved[3] if len(saved) > 3 else 0
        self._runs = [dark.Run(*limits) for limits in config["dark_limits"]]
        self._following = self.in_doubt = False

    def update(self, readings: "array[int]", at: int, unlit: bool) -> bool:
        """Take in a scan. Returns whether the level of a channel that it has read is known to be wrong."""
        context = self._owner.context
        self.in_doubt = False
        trusted = context.clock.trusted()  # by a wrong clock, daylight could pass for the dark level
        renewed = dark.track(self, context.sun, readings, at) if trusted else 0
        changed = self._changed
        night = trusted and context.sun.zenith_mdeg >= dark.NIGHT_MDEG
        if night:
            adopted = []
            for channel, run in enumerate(self._runs):
                bit = 1 << channel
                if not self._following:
                    run.last = MISSING
                    run.changed = changed & bit != 0
                measured = not self.unmeasured & ~renewed & bit
                if dark.follow(self, channel, run, readings[at + channel], measured, unlit):
                    renewed |= bit
                    adopted.append(str(channel + 1))
                changed = changed | bit if run.changed else changed & ~bit
                self.in_doubt |= run.in_doubt
            if adopted:
                context.event(
                    "%s: new dark level in detector %s; DHI and GHI since the last night are suspect"
                    % (self._owner.name, ", ".join(adopted))
                )
        self._following = night
        if renewed or changed != self._changed:
            self._changed = changed
            self.unmeasured &= ~renewed
            context.state.set(self._key, [self._wiring, self.unmeasured, list(self.offsets_q8), changed])
        while changed:
            if changed & 1 and readings[at] != MISSING:
                return True
            changed >>= 1
            at += 1
        return False
