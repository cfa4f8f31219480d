"""What the band's flags mean."""

from sbshared import band
from shadowband.record.description import Flag

SPLIT = ("dni_*", "dhi_*", "aod_*", "angstrom")

FLAGS = (
    Flag(
        "night", band.NIGHT, "The sun is below the horizon; DNI is missing and DHI equals GHI", routine=True
    ),
    Flag("low_sun", band.LOW_SUN, "The sun is too low to divide by its cosine; DNI is missing", routine=True),
    Flag(
        "slant_limit",
        band.SLANT_LIMIT,
        "The band leans so far that the side readings misjudge the hidden sky by over 2 %",
        routine=True,
    ),
    Flag(
        "unreachable",
        band.UNREACHABLE,
        "The band cannot shade the sun where it is; only the unshaded reading was taken",
        "If this takes much of the day, change the axis tilt or fit a longer band",
        spoils=SPLIT,
    ),
    Flag(
        "saturated",
        band.SATURATED,
        "A reading reached the top of its range; that channel's results are missing",
        "Raise the channel's range_v or lower its amplifier's gain",
    ),
    Flag(
        "sky_changed",
        band.SKY_CHANGED,
        "The unshaded light changed during the scan, so its split into DNI and DHI is doubtful",
        "None: it comes with passing clouds",
        routine=True,
    ),
    Flag(
        "dark_unmeasured",
        band.DARK_UNMEASURED,
        "No night has been seen yet and a channel has no dark_mv, so its offset is taken as zero",
        "It clears after the first night; under the midnight sun, cap the head and enter dark_mv",
    ),
    Flag(
        "dark_changed",
        band.DARK_CHANGED,
        "When it was last night, a channel read away from its dark level, so DHI and GHI are off",
        "It clears once a new level is steady at night. Check the amplifier, and the clock and longitude",
        spoils=("dhi_*", "ghi_*"),
    ),
    Flag(
        "band_lost",
        band.BAND_LOST,
        "The band was not where the step count said; the scan's results are missing",
        "Look for ice, a snagged cable or a weak motor supply",
    ),
    Flag(
        "band_home",
        band.BAND_HOME,
        "The home switch was not seen, so the band's position rests on the step count alone",
        "Check the switch, its magnet and its cable, and that the band turns",
    ),
    Flag("band_parked", band.BAND_PARKED, "The band is parked to spare the battery", "See battery_low"),
    Flag(
        "out_of_range",
        band.OUT_OF_RANGE,
        "A result was too large to store and is missing",
        "Check the channel's cosine tables",
    ),
    Flag(
        "cloud",
        band.CLOUD,
        "The beam is absent, unsteady or unlike any that aerosol leaves, so the optical depths include cloud",
        "If it persists under a clear sky, clean the diffuser, and check the band's alignment and each toa",
        spoils=("aod_*", "angstrom"),
        routine=True,
    ),
    Flag(
        "c_fwd_fallback",
        band.C_FWD_FALLBACK,
        "Under cloud, with no beam, or outside the model, some C_fwd was held within 0.8 to 1.25",
        "If it persists under a clear high sun, check each toa, or fit a model with `shadowband study --fit`",
        routine=True,
    ),
    Flag(
        "sides_bright",
        band.SIDES_BRIGHT,
        "In steady sun the side readings hide less than any sky could, so DHI is too low and DNI too high",
        "Clean or blacken the inside of the band, then run `shadowband calibrate reflection`",
        spoils=(*SPLIT, "dni", "dhi"),  # the last two are the broadband sums
    ),
    Flag(
        "sides_bright_channel",
        band.SIDES_BRIGHT_CHANNEL,
        "A channel's side readings are too bright, unlike the others'; its DNI, DHI and AOD are missing",
        "Check that channel's amplifier and cable, then run `shadowband calibrate reflection`",
    ),
    Flag(
        "dhi_low",
        band.DHI_LOW,
        "A channel's DHI is negative or below its shaded reading, as noise or a changing sky can make it",
        "If it lasts in steady sun, check the dark level and run `shadowband calibrate reflection`",
        routine=True,
    ),
    Flag(
        "low_aod",
        band.LOW_AOD,
        "An aerosol optical depth is below 0.005, so the Ångström exponent is missing",
        "If depths are negative, check the site's pressure and run `shadowband calibrate langley`",
        routine=True,
    ),
)
