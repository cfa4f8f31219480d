"""The detector's response to a beam, from two bench scans."""

from sbshared.native import const, kernel, needed_for, ptr16

_SPAN_DEG = const(180)  # of each bench scan, which has a value for every degree


@needed_for("cosine_q14")
@kernel
def response(table_q14: ptr16, elevation_mdeg: int, azimuth_mdeg: int) -> int:
    """The response in Q18, for 0 ≤ elevation ≤ 90° and 0 ≤ azimuth < 360°.

    The table is 181 values from the south horizon to the north one, then 181 from west to east. It is
    interpolated in elevation, then in azimuth between the compass points on either side of the sun.
    """
    degree = elevation_mdeg // 1000
    rest_mdeg = elevation_mdeg - degree * 1000
    quadrant = azimuth_mdeg // 90000
    weight_q11 = (((azimuth_mdeg - quadrant * 90000) << 11) + 90000 // 2) // 90000
    total_q28 = 0
    side = 0
    while side < 2:
        point = (quadrant + 1 - side) & 3  # north, east, south, west
        at = (point & 1) * (_SPAN_DEG + 1) + degree
        step = 1
        if point < 2:
            at += _SPAN_DEG - 2 * degree
            step = -1
        # From thousandths of a Q14 to Q18 is 16 / 1000, reduced here so that the product cannot overflow.
        value_q18 = (table_q14[at] * (1000 - rest_mdeg) + table_q14[at + step] * rest_mdeg) * 2 // (1000 // 8)
        total_q28 += (value_q18 * weight_q11) >> 1
        weight_q11 = 2048 - weight_q11
        side += 1
    return total_q28 >> 10
