"""Settings: site.defaults.yml, overridden by site.yml, then by variables."""

from gradebox.settings.loading import SettingsError, load
from gradebox.settings.model import Settings

__all__ = ["Settings", "SettingsError", "load"]
