"""The components of sunlight, and units as people write them."""

COMPONENTS = {
    "dni": "direct normal irradiance",
    "dhi": "diffuse horizontal irradiance",
    "ghi": "global horizontal irradiance",
}

# By UDUNITS spelling: on a page, and in a terminal.
_UNITS = {
    "1": ("", ""),
    "degree": ("degrees", "°"),
    "degC": ("°C", "°C"),
    "percent": ("%", "%"),
    "W m-2": ("W/m²", "W/m²"),
    "W m-2 nm-1": ("W/m²/nm", "W/m²/nm"),
    "K h-1": ("K h-1", "K/h"),
}


def unit_text(unit: str, terminal: bool = False) -> str:
    return _UNITS[unit][terminal] if unit in _UNITS else unit
