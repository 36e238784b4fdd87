from ._core.checks import *  # noqa: F403
