"""What the fields of a header that declares no quantities are, from the names that such logs give them.

Nothing else looks inside a column's name. These rules are fixed: a new instrument declares its fields.
"""

import re
from typing import Any

_CHANNEL = re.compile(r"(?:(dni|dhi|ghi|aod|c_fwd|noise)|dark|raw_[a-z]+\d*)_(.+)")
_SAMPLED = re.compile(r".+_(dni|dhi|ghi|net_ir|irradiance)(?:_(std|min|max|uncorrected))?")
_OWN_QUANTITY = ("zenith", "azimuth", "slant", "shadow_offset", "angstrom", "dni", "dhi", "ghi")
_BY_UNIT = {
    "degC": "temperature",
    "K h-1": "warming",
    "hPa": "pressure",
    "V": "voltage",
    "percent": "heating",
    "s": "sunshine",
}


def declaration(
    field: dict[str, Any], fields: list[dict[str, Any]], station: dict[str, Any]
) -> dict[str, Any]:
    """The keys that `field`, which is one of `fields`, would have in a header of today."""
    name = field["name"]
    if field["instrument"] == "band" and (match := _CHANNEL.fullmatch(name)):
        for label, nm in _channels(station):
            if label == match[2]:
                return {"quantity": match[1] or "", "channel": label, "wavelength_nm": nm}
    stem, _, ending = name.rpartition("_")
    if field["role"] == "raw":
        is_spread = ending in ("std", "min", "max") and stem == f"raw_{field['instrument']}"
        return {"relation": ending, "of": stem} if is_spread else {}
    if name in _OWN_QUANTITY:
        first = next(other["name"] for other in fields if other["meaning"] == field["meaning"])
        return {"quantity": name} | ({"relation": "copy", "of": first} if first != name else {})
    if field["unit"] == "W m-2" and (match := _SAMPLED.fullmatch(name)):
        return {"quantity": match[1], "relation": match[2] or "mean", "of": stem if match[2] else ""}
    return {"quantity": _BY_UNIT.get(field["unit"], "")}


def _channels(station: dict[str, Any]) -> list[tuple[str, float | None]]:
    """Each one's label and wavelength. A header's station is not checked until it is recomputed with."""
    try:
        found = [(keys.get("name"), keys.get("wavelength_nm")) for keys in station["channel"]]
        return [(name or str(round(nm)), None if nm is None else float(nm)) for name, nm in found]
    except (KeyError, AttributeError, TypeError, ValueError, OverflowError):
        return []
