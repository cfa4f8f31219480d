"""A few of the mixes that `make soak` runs by the thousand."""

import pytest

from soak import mixes, verdict


@pytest.mark.parametrize("seed", [10 * site for site in range(10)])
def test_nothing_is_lost_or_wrong_and_the_logger_recovers(seed):
    assert verdict.judge(seed) == [], str(mixes.make_mix(seed))
