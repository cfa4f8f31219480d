"""Runs on MicroPython: one scan's arithmetic as the logger does it, stage by stage."""

from array import array

from sbshared import band, dark, noise, shading, spectral, sun


class Scan:
    def __init__(self, config, counts):
        self.site = sun.Site(*config["site"])
        self.sun = sun.Sun()
        self.band = band.Band(config["band"])
        self.meter = spectral.Spectrometer(config["spectrometer"])
        self.dark = dark.Dark(config["dark_q8"], 20)
        self.noise = noise.Noise(config["noise"], self.meter.count)
        self.watch = shading.Watch(config["watch"])
        self.counts = array("i", counts)
        self.results = array("i", [0] * (4 * self.meter.count + len(self.meter.with_aod) + 1))
        self.flags = 0

    def outcome(self):
        return list(self.results)

    def daily(self):
        """What the float baseline does not work out in every scan."""
        scatter = self.meter.scatter
        return list(self.sun.nodes), list(scatter.estimator.network.pooling_q20), list(scatter.noise_q8)

    def prepare(self, day):
        """The logger does this while it waits for the scan."""
        sun.begin_day(self.sun, day)

    def locate(self, day, millisecond):
        sun.position(self.sun, self.site, day, millisecond)

    def aim(self):
        self.flags = band.aim(self.band, self.sun)

    def correct(self):
        dark.track(self.dark, self.sun, self.counts, 0)
        flags = self.flags | spectral.subtract_dark(self.meter, self.counts, 0, self.dark.offsets_q8)
        noise.measure(self.noise, self.meter.light_q8, 5, self.meter.noise_q8)
        self.flags = spectral.correct(self.meter, self.band, self.sun, flags, self.results, 0)
        meter = self.meter
        shading.edges(self.watch, self.sun)
        mu_q28, slant_mdeg = self.sun.mu_q28, self.band.slant_mdeg
        shading.judge(
            self.watch.memory, meter.light_q8, 0, meter.count, meter.pairs, 20000, mu_q28, slant_mdeg, 20
        )
