"""The controller as MicroPython shows it: `machine`, `time`, the console and the file system."""
