"""The simulated station. This level prepares and reads a run; `sbsim` is the run itself."""
