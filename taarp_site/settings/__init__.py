"""Everything that differs between installations comes from the environment; see docs/settings.md."""

from taarp_site.settings.access import *  # noqa: F403
from taarp_site.settings.application import *  # noqa: F403
from taarp_site.settings.operation import *  # noqa: F403
