"""When the converters read the band's detectors, and how the noise of a reading follows from that."""

from collections import defaultdict
from typing import Any

from shadowband.instruments.band.sections import Channel
from shadowband.record.sections import ads1115_input
from shadowband.reference import noise

WINDOW_S = 0.1  # five cycles of 50 Hz, and six of 60 Hz
CONVERSIONS = 7  # the fewest that reject both up to the sixth harmonic

_RATES = (8, 16, 32, 64, 128, 250, 475, 860)  # of an ADS1115, by their code
_SLOW_CLOCK = 0.9
_SERVICE_S = 1e-3  # to fetch one result and start the next conversion, on an RP2040
_STEADY_PER_S = 1 / 32 / 20  # the light changes by this share with the sun 5° above the horizon


def integer_averager(channels: list[Channel], conversions: int) -> dict[str, Any]:
    """The config of `sblogger.averager.Averager`. It takes the slowest data rate that fits a turn."""
    wiring = [ads1115_input(channel.input, channel.range_v) for channel in channels]
    chips = defaultdict(list)
    for index, (address, _, _) in enumerate(wiring):
        chips[address].append(index)
    size = max(map(len, chips.values()))
    turn_s = WINDOW_S / CONVERSIONS / size
    fits = [1 / (_SLOW_CLOCK * rate) + _SERVICE_S <= turn_s for rate in _RATES]
    return {
        "turn_ns": round(1e9 * turn_s),
        "rate_code": fits.index(True),
        "conversions": conversions,
        "inputs": [[address, c.ceiling] for (address, _, _), c in zip(wiring, channels, strict=True)],
        "turns": [
            [[own[turn - 1], *wiring[own[turn]][1:]] for own in chips.values() if turn < len(own)]
            for turn in range(size)
        ],
    }


def lead_ms(averager: dict[str, Any]) -> int:
    """From the start of a reading to the first conversion that counts in its mean."""
    return averager["turn_ns"] * (len(averager["turns"]) + 1) // 10**6


def steady_share(interval_s: int) -> float:
    """The largest change of the light between two scans that is not taken for a cloud's edge."""
    return min(_STEADY_PER_S * max(interval_s, 20), 1)


def integer_noise(conversions: int, interval_s: int) -> dict[str, int]:
    """The config of `sbshared.noise.Noise`."""
    return {
        "per_scatter_q16": round(2**16 * noise.per_scatter(conversions)),
        "steady_q8": round(2**8 * steady_share(interval_s)),
    }
