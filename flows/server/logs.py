"""What a flow run's log holds: our own lines, and no traceback for a foreseen ending."""

import logging

from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run

from ...engine.progress import log
from ...readers.errors import InputError
from ...store.runs import ValidationFailed


def send_logs_to_prefect() -> None:
    """Set up here and not by Prefect's settings, which are the user's and may be read already."""
    if log.level == logging.NOTSET:  # as in a scheduled run, which no command has set up
        log.setLevel(logging.INFO)
    if not any(isinstance(handler, APILogHandler) for handler in log.handlers):
        handler = APILogHandler()
        handler.addFilter(lambda _: flow_run.id is not None)
        log.addHandler(handler)
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_without_traceback)


def _without_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(error := record.exc_info[1], InputError | ValidationFailed):
        record.msg, record.args, record.exc_info = str(error), (), None
    return True
