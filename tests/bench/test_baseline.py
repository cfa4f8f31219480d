import pytest

from bench import arithmetic, floats_on_board, scan_on_board


def test_the_float_baseline_works_out_the_same_results(tmp_path):
    config, counts, day, millisecond = arithmetic.simulated_case(tmp_path)
    integers = scan_on_board.Scan(config, counts)
    integers.locate(day, millisecond), integers.aim(), integers.correct()
    floats = floats_on_board.Scan(config, counts, integers.daily())
    floats.locate(day, millisecond), floats.aim(), floats.correct()
    assert not integers.flags
    assert floats.results == pytest.approx(list(integers.results), rel=1e-3, abs=3)
