"""Runs on MicroPython: the arithmetic of `scan_on_board` in floats, written to be quick.

It has the same per-day interpolation and fixed pooling weights. It leaves out what only a faulty or clouded
scan would run, and all that draws on earlier scans' noise and readings, and so errs on the fast side.
"""

from binascii import a2b_base64
from math import atan2, cos, log, pi, sin, sqrt, tan

DEGREE = pi / 180


class Scan:
    """`day` holds the sun's nodes, the pooling weights and the noise, which it takes as given."""

    def __init__(self, config, counts, day):
        meter = config["spectrometer"]
        auto, air = meter["scatter"]["auto"], meter["air"]
        self.count = count = len(meter["channels"])
        self.pairs = len(meter["sides_mdeg"])
        self.counts = counts
        nodes, pooling_q20, noise_q8 = day
        self.nodes = scaled(nodes, 28)
        self.noise = scaled(noise_q8, 8)
        self.pooling = [scaled(pooling_q20[n * count : (n + 1) * count], 20) for n in range(3)]
        latitude, self.longitude = scaled(config["site"][:2], 28)
        self.sin_lat, self.cos_lat = sin(2 * pi * latitude), cos(2 * pi * latitude)
        self.refraction = config["site"][2] / 65536 * 1.02 / 60 * DEGREE
        self.sin_tilt, self.cos_tilt = scaled([config["band"][n + "_tilt_q28"] for n in ("sin", "cos")], 28)
        self.channels = [
            (
                config["dark_q8"][n] / 256,
                c["ceiling"],
                256 * c["gain"][0] / 2 ** c["gain"][1],
                256 * c["sky_gain"][0] / 2 ** c["sky_gain"][1],
                scaled(c["cosine_q14"], 14),
                air["log_toa_q20"][n] / 2**20 - log(256) if air["log_toa_q20"][n] > -(2**29) else None,
                air["rayleigh_q20"][n] / 2**20,
                air["ozone_q20"][n] / 2**20,
                auto["positions_q20"][n] / 2**19,
                2 ** -(auto["log_sky_response_q20"][n] / 2**20 / log(2)),
            )
            for n, c in enumerate(meter["channels"])
        ]
        self.reflection = scaled(meter["reflection_q18"], 18)
        self.offsets = [
            side / 1000 for side in sorted([0] + [s * n for s in meter["sides_mdeg"] for n in (-1, 1)])
        ]
        self.angstrom = scaled(air["angstrom_q14"], 14)
        self.mounting = scaled(auto["mounting_q15"], 15)
        self.layers = unpack(auto)
        self.history = [0.0, 0.0]
        self.results = []
        self.beam = 0.0

    def locate(self, day, millisecond):
        n = self.nodes
        t = millisecond / 86400000
        curve = 2 * t * (1 - t)
        sin_dec, cos_dec, equation, self.distance = [
            n[at] + (n[at + 2] - n[at]) * t + (2 * n[at + 1] - n[at] - n[at + 2]) * curve
            for at in (0, 3, 6, 9)
        ]
        hour = ((t + self.longitude + equation) % 1 - 0.5) * 6.2831853
        meridian = cos_dec * cos(hour)
        east = -cos_dec * sin(hour)
        north = sin_dec * self.cos_lat - meridian * self.sin_lat
        up = sin_dec * self.sin_lat + meridian * self.cos_lat
        level = sqrt(east * east + north * north)
        elevation = atan2(up, level) - 4.264e-5 * level
        if elevation > -0.014545:
            elevation += self.refraction / tan(elevation + 0.0031376 / (elevation + 0.089186))
        self.elevation = elevation / DEGREE
        self.azimuth = atan2(east, north) / DEGREE % 360
        level = cos(elevation) / level
        self.east, self.north, self.mu = east * level, north * level, sin(elevation)
        self.mass = 1 / (self.mu + 0.50572 * (6.07995 + self.elevation) ** -1.6364)

    def aim(self):
        self.axial = self.north * self.cos_tilt + self.mu * self.sin_tilt
        uphill = self.north if self.cos_tilt > 0 else -self.north
        self.slant = atan2(self.east, self.mu * abs(self.cos_tilt) - uphill * self.sin_tilt) / DEGREE

    def correct(self):
        counts, count, mu, mass = self.counts, self.count, self.mu, self.mass
        degree = int(self.elevation)
        rest = self.elevation - degree
        a, a_step = (degree, 1) if 90 < self.azimuth < 270 else (180 - degree, -1)
        b, b_step = (181 + degree, 1) if self.azimuth > 180 else (361 - degree, -1)
        across = 1 - abs(self.azimuth % 180 - 90) / 90
        geometry = log(mu / (self.distance * self.distance))
        facing = [0.0] + [max(cos((self.slant + side) * DEGREE), 0) ** 2 for side in self.offsets] + [0.0]
        parts, inputs = [], []
        self.changed = False
        for n, (dark, ceiling, _, _, table, toa, rayleigh, ozone, position, per_sky) in enumerate(
            self.channels
        ):
            raw = counts[n::count]
            self.saturated = max(raw) >= ceiling
            back = self.reflection[n]
            raw = [(raw[at] - dark) / (1 + back * share) for at, share in enumerate(facing)]
            middle = self.pairs + 1
            total = raw[0] + raw[-1]
            self.changed |= abs(raw[-1] - raw[0]) > 8 + 0.01 * total
            shaded = raw[middle]
            hidden = [(total - raw[middle - pair] - raw[middle + pair]) / 2 for pair in range(1, middle)]
            beam = total / 2 - raw[middle] - hidden[0]
            response = table[a] + (table[a + a_step] - table[a]) * rest
            response += (table[b] + (table[b + b_step] - table[b]) * rest - response) * across
            clean = None if toa is None else toa + geometry + log(response) - mass * (rayleigh + ozone)
            parts.append((beam, shaded, hidden[0], response, clean))
            lift = 4 * self.noise[n] / beam
            inner, sky = hidden[0] / beam + lift, shaded / beam
            floor = (1 + sky + inner) / 512
            rings = [log(part / beam + lift + floor) for part in hidden]
            own = [position, 1.0, 0.0] if clean is None else [position, 0.0, clean - log(beam)]
            own += [rayleigh * mass, 3 * log(1 + inner), rings[0] + 2.5]
            own.append(2 * (log((sky + floor) * response * per_sky) - rings[0] - 2))
            for pair in range(1, middle - 1):
                own.append(4 * (rings[pair - 1] - rings[pair]) - 1)
            own.append(4 * lift / (inner + floor))
            inputs.append([8.0 if x > 8 else -8.0 if x < -8 else x for x in own])
        depths = self.history = [self.history[-2], self.history[-1], inputs[-1][2] / mass]
        self.cloud = max(depths) - min(depths) > 0.01
        self._finish(parts, self._network(inputs))
        before, west, shaded, east, after = counts[::count]
        total, beam = (before + after) / 2, (west + east) / 2 - shaded
        self.missed = shaded - min(west, east) > total / 8 + 2 * abs(after - before) + 16
        self.missed |= abs(beam - self.beam) > total / 4 or self.axial > 0.9
        self.beam = beam

    def _network(self, inputs):
        axial = -2 * self.axial
        slant = self.slant / 50
        members = sum(1 for share in self.pooling[0] if share)
        scene = [1.0, 3 * self.mu - 1.75, 1.5 * log(self.mass) - 1, slant * slant - 1, axial]
        scene += [axial * axial - 0.5, 3 / members - 1] + self.mounting
        encode, summarise, refine, answer, alarm = self.layers
        shared = products(encode[0], scene)
        codes = [activate(products(encode[1], own, shared)) for own in inputs]
        for pool in products_by_pool(self.pooling, codes):
            scene += pool
        summary = activate(products(summarise[0], scene))
        self.alarm = max(products(alarm[0], scene + summary)) > 0
        shared, bias = products(refine[0], summary), products(answer[0], summary)
        return [
            products(answer[1], own + code + activate(products(refine[1], code, shared)), bias)
            for own, code in zip(inputs, codes)  # noqa: B905
        ]

    def _finish(self, parts, answers):
        results, depths, slope = [], [], 0.0
        for n, (beam, shaded, hidden, response, clean) in enumerate(parts):
            shift = self.noise[n] * answers[n][1]
            beam, hidden = beam - 0.375 * shift, hidden + shift
            root = 1 + answers[n][0] / 8
            root = 0.5 if root < 0.5 else 1.75 if root > 1.75 else root
            root *= root
            c_fwd = root * root
            beam -= (c_fwd - 1) * hidden
            self.fallback = not (0.7 <= c_fwd <= 8 and beam > hidden / 8)
            direct = beam * self.channels[n][2] / response
            dhi = (shaded + c_fwd * hidden) * self.channels[n][3]
            results += (direct / self.mu, dhi, dhi + direct, 16384 * c_fwd)
            if clean is not None:
                depths.append(1e5 * (clean - log(beam)) / self.mass)
                if self.angstrom[n]:
                    slope += self.angstrom[n] * log(depths[-1])
        self.results = results + depths + [1000 * slope]


def scaled(values, bits):
    return [value / 2**bits for value in values]


def unpack(auto):
    """Each layer's rows, divided into the weights of the shared inputs and of a channel's own."""
    code, summary, detail = auto["widths"]
    inputs, pooled = 7 + auto["pairs"], 10 + 3 * code
    weights = iter(a2b_base64(auto["weights"]))
    levels = [(byte - 128) / 64 for byte in range(256)]  # shared, or they would not fit in memory
    layers = []
    for outputs, shared, own in (
        (code, 10, inputs),
        (summary, pooled, 0),
        (detail, summary, code),
        (2, summary, inputs + code + detail),
        (3, pooled + summary, 0),
    ):
        rows = [[levels[next(weights)] for _ in range(shared + own)] for _ in range(outputs)]
        layers.append(([row[:shared] for row in rows], [row[shared:] for row in rows]))
    return layers


def products(rows, values, start=None):
    totals = []
    for row in rows:
        total = start[len(totals)] if start else 0.0
        at = 0
        for weight in row:
            total += weight * values[at]
            at += 1
        totals.append(total)
    return totals


def products_by_pool(pooling, codes):
    columns = list(zip(*codes))  # noqa: B905
    return [[8.0 if x > 8 else -8.0 if x < -8 else x for x in products(columns, pool)] for pool in pooling]


def activate(totals):
    return [8.0 if x > 8 else x if x >= 1 else (x + 1) * (x + 1) / 4 if x > -1 else 0.0 for x in totals]
