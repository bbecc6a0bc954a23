"""Where the service's processes log."""

import logging
import logging.handlers

from gradebox.settings import Settings, SettingsError


def start(settings: Settings, process: str) -> None:
    handler: logging.Handler = logging.StreamHandler()
    if path := settings.app_log_file:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            handler = logging.handlers.WatchedFileHandler(path)
        except OSError as error:
            raise SettingsError(f"app_log_file: cannot write {path}: {error.strerror}") from None
    layout = f"%(asctime)s %(levelname)s {process}: %(message)s"
    logging.basicConfig(level=logging.INFO, format=layout, handlers=[handler], force=True)
    for library in ("celery", "kombu"):
        logging.getLogger(library).setLevel(logging.ERROR)
