"""Averaging what the sides hide with the last three scans, as far as only noise tells them apart."""

from sbshared.fixed import MISSING, div
from sbshared.native import const, kernel, needed_for, ptr32

GAP_S = const(90)  # after a longer one, the earlier scans are forgotten

_DISTRUSTED_Q16 = const(7 << 15)  # trust ends as the first pair's mean square change goes from 1.5 to 3.5


@needed_for("leans")
@kernel
def lean(
    history: ptr32, parts_q8: ptr32, noise_q8: ptr32, left_q8: ptr32, count: int, pairs: int, follows: int
) -> None:
    """Rewrite `parts_q8`, a steady scan as `scatter.split` divides it, and put the noise left in `left_q8`.

    For each channel, `history` has a row for the unshaded reading and one for what each pair hides. A row is
    the last three values, newest first and 0 if of no use, and then a working value. They count only if
    this scan `follows` them.
    """
    squares_q16 = terms = at = 0
    for channel in range(count):
        noise = noise_q8[channel]
        beam = value = parts_q8[channel]
        index = channel + count
        for _ in range(pairs):
            index += count
            if parts_q8[index] == int(MISSING):
                beam = 0
        index = channel + count
        if beam > 0:
            value += parts_q8[index] + parts_q8[index + count]
        # Under a count of noise there is nothing to gain, and rounding would decide the trust.
        usable = 1 if value > 0 and noise >> 8 > 0 and beam > 2 * noise + (value >> 4) else 0
        own_q17 = 0
        for row in range(pairs + 1):
            value *= usable
            last = history[at] * follows
            older = history[at + 1] * follows
            total = value + last + older + history[at + 2] * follows
            history[at + 2] = older
            history[at + 1] = last
            history[at] = value
            change = 0
            if row == 0:
                if usable and total > value:
                    own_q17 = int(div(value, total, 17))
                    change = 5 * (131072 - own_q17) >> 7  # 5/8 of the others' weight, in Q13
            elif own_q17:
                change = (((total >> 13) * own_q17 + ((total & 0x1FFF) * own_q17 >> 13)) >> 4) - value
                size = change if change > 0 else 0 - change
                if size > 6 * noise:
                    size = 6 * noise
                if row == 1:
                    total = ((size << 8) + (noise >> 1)) // noise
                    squares_q16 += total * total
                    terms += 1
                if size > 3 * noise:
                    size = 6 * noise - size
                change = size if change > 0 else 0 - size
            history[at + 3] = change
            at += 4
            index += count
            value = parts_q8[index]

    trust_q9 = (_DISTRUSTED_Q16 + 128 - squares_q16 // terms) >> 8 if terms else 0
    trust_q9 = 512 if trust_q9 > 512 else trust_q9 if trust_q9 > 0 else 0
    at = 3
    for channel in range(count):
        left_q8[channel] = noise_q8[channel] - (
            noise_q8[channel] * (history[at] * trust_q9 + 1024 >> 11) >> 11
        )
        # The unshaded reading takes 5/8 of the first pair's change, and the sides and so the beam the rest.
        change = 3 * (history[at + 4] * trust_q9 >> 9) >> 3
        parts_q8[channel] -= change
        parts_q8[5 * count + channel] -= change
        index = channel + count
        for _ in range(pairs):
            at += 4
            index += count
            parts_q8[index] += history[at] * trust_q9 >> 9
        at += 4
