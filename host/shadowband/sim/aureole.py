"""The built-in sky's aerosol and its aureole: a narrow core from coarse particles in a broad halo from all.

Across a line through the sun each lobe falls off as 1 / (1 + (angle / width)²), out to 90°. The constants
were fitted to what an MB-22 hides under a Mie sky with a fine and a coarse mode of these depths.
"""

AOD_500 = 0.2
ANGSTROM = 1.1
COARSE_AOD = 0.04
BROADBAND_NM = 700.0  # the wavelength whose extinction stands for the whole spectrum's


def aerosol_depth(wavelength_nm: float) -> float:
    return AOD_500 * (wavelength_nm / 500) ** -ANGSTROM


def lobes(wavelength_nm: float) -> list[tuple[float, float]]:
    """Each lobe's light, over the beam's at an air mass of 1, and its width in degrees."""
    depth, ratio = aerosol_depth(wavelength_nm), wavelength_nm / 500
    return [(0.39 * min(COARSE_AOD, depth), 2.2 * ratio), (0.65 * depth, 19.7 * ratio**0.46)]
