"""Station sections for thermopile instruments, with the constants of the simulated pyranometer."""

from support.rig import small_station

PSP = {
    "name": "psp",
    "input": "cs0/0-1",
    "sensitivity": 7.33,
    "case": {"input": "cs1/1"},
    "dome": {"input": "cs1/2"},
}
CORRECTED = PSP | {"correction": "dome", "dome_a": 1.53, "dome_b": -0.5}
SEALED = CORRECTED | {"dome": None, "barometer": "0x77", "hpa_per_k": 3.4, "dome_share": 0.23}
PIR = {"name": "pir", "input": "cs0/2-3", "sensitivity": 4.0}
HEAD = {
    "inputs": [f"0x{0x4A + index // 4:02x}/{index % 4}" for index in range(7)],
    "mv_per_unit": [1.0, 1.02, 0.98, 1.05, 0.97, 1.0, 1.01],
    "body": {"input": "cs1/3"},
}


def station(**sections):
    """Without a band unless one is asked for. A key of None is left out."""
    for name, value in sections.items():
        if isinstance(value, list):
            sections[name] = [{key: item for key, item in keys.items() if item is not None} for keys in value]
    return small_station(**dict.fromkeys(("band", "channel", "head", "battery")) | sections)


def error(outcome, column):
    """A column less the true mean, over each record's interval, of the component in its name."""
    truth = outcome.truth[column.split("_")[1]]
    interval = outcome.data.index.to_series().diff().median()
    return (outcome.data[column] - truth.rolling(interval, closed="both").mean()).reindex(outcome.data.index)


def flagged_seconds(outcome, flag):
    index = outcome.data.index
    return [round(seconds) for seconds in (index - index[0]).total_seconds()[outcome.flagged(flag)]]
