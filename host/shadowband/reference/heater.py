"""Proportional control of the head heater, by this project's rule."""

import numpy as np


def duty(temperature: np.ndarray, setpoint: float, span: float, cutout: float) -> np.ndarray:
    """Share of full power, from values in °C: half at the setpoint, none if NaN or past the cut-out."""
    return np.where(temperature < cutout, np.clip(0.5 + (setpoint - temperature) / span, 0, 1), 0)
