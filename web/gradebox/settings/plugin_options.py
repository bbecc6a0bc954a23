"""The settings under `plugins:`. Each plugin's class, found by its entry point, has their type."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from gradebox.settings.document import SettingsError, suggestion, validate


def plugin_class(name: str) -> Any:
    installed = entry_points(group="gradebox.plugins")
    if name not in installed.names:
        hint = suggestion(name, list(installed.names))
        raise SettingsError(f"plugins.{name}: no such plugin is installed; {hint}")
    try:
        return installed[name].load()
    except Exception as error:
        raise SettingsError(f"plugins.{name}: cannot be loaded: {error}") from error


def checked_options(options: Mapping[str, object], folder: Path) -> dict[str, dict[str, Any]]:
    return {
        name: validate(
            plugin_class(name).options_type, values, folder, f"plugins.{name}."
        ).model_dump(mode="json")
        for name, values in options.items()
    }
