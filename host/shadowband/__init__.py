"""Host tools for the shadowband logger. docs/python.md lists the public names."""

from shadowband.errors import ShadowbandError

__all__ = ["ShadowbandError"]
