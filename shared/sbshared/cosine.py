"""The detector's response to a beam, from two bench scans."""

from sbshared.native import kernel, ptr16


@kernel
def response(table_q14: ptr16, elevation_mdeg: int, azimuth_mdeg: int) -> int:
    """The response in Q18, for 0 ≤ elevation ≤ 90° and 0 ≤ azimuth < 360°.

    The table is 181 values from the south horizon to the north one, then 181 from west to east. It is
    interpolated in elevation, then in azimuth between the compass points on either side of the sun.
    """
    degree = elevation_mdeg // 1000
    rest_mdeg = elevation_mdeg - degree * 1000
    quadrant = azimuth_mdeg // 90000
    weight_q11 = (((azimuth_mdeg - quadrant * 90000) << 11) + 45000) // 90000
    total_q28 = 0
    side = 0
    while side < 2:
        point = (quadrant + 1 - side) & 3  # north, east, south, west
        at = (point & 1) * 181 + degree
        step = 1
        if point < 2:
            at += 180 - 2 * degree
            step = -1
        value_q18 = (table_q14[at] * (1000 - rest_mdeg) + table_q14[at + step] * rest_mdeg) * 2 // 125
        total_q28 += (value_q18 * weight_q11) >> 1
        weight_q11 = 2048 - weight_q11
        side += 1
    return total_q28 >> 10
