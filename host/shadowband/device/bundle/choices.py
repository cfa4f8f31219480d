"""What the bundler is told about the firmware. A name is a module's, or `module.function`, or a method's."""

# Code that can only be reached if some instrument's config has a value for the key.
NEEDED_FOR = {
    "auto": ("sbshared.aureole",),
    "tables_q14": ("sbshared.scatter.from_table",),
    "cosine_q14": ("sbshared.cosine",),
    "barometer": ("sblogger.instruments.barometer",),
}

# Called only before the first scan. These are freed then, with all that nothing else calls.
SET_UP = {"sblogger.supervisor": ("_intern_texts", "_restart_cause", "_choose_mode", "_set_up")}

# Loaded for each call, with the functions that nothing else uses. That allocates and takes some milliseconds,
# so nothing belongs here that a scan needs, or that saves a record or reports a crash when memory runs out.
RARE = {
    "sblogger.commands": ("_help", "_settime", "_scan", "_maintenance"),
    "sblogger.files": ("listing", "read", "checksum"),
    "sblogger.motion": ("Mount.search",),
    "sblogger.clock": ("Clock.set",),
    "sblogger.drivers.ds3231": ("DS3231.write",),
    "sblogger.drivers.ms5611": ("MS5611._start",),
    "sblogger.drivers.sdcard": ("SDCard._start", "SDCard._capacity"),
    "sblogger.card": (
        "Card.mount",
        "Card.survey",
        "Card.create",
        "Card.delete_oldest",
        "Card.logs",
        "CardFile.begin",
    ),
    "sblogger.store": ("Store._mount", "Store._move_from_flash", "Store._move"),
    "sblogger.sweeper": (
        "Sweeper.fine",
        "Sweeper.search",
        "Sweeper._read_along",
        "Sweeper._piece",
        "Sweeper._aim",
        "Sweeper.tolerance_mdeg",
    ),
    "sblogger.instruments.shading": ("Shading._sweep", "Shading._adopt"),
    "sblogger.instruments.pyranometer": ("Pyranometer._remember_leak",),
}
