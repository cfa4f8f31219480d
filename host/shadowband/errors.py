"""The one exception that users see."""


class ShadowbandError(Exception):
    """A problem that the user can fix. The message says what is wrong and what to do."""
