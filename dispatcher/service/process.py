"""What the daemon needs of a process that it has to itself."""

import asyncio
import gc
import signal
import sys

from dispatcher.errors import InputError, ServiceError
from dispatcher.monitoring.logs import log
from dispatcher.service.daemon import Daemon

_SWITCH_INTERVAL_S = 0.0005


async def run_as_process(daemon: Daemon) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, daemon.stop)
    # After each system call the event loop waits this long for the solver's thread to give the GIL back.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # A large layout is a great many objects that the collector need never look at again.
    gc.freeze()
    try:
        await daemon.run()
    except (InputError, ServiceError, OSError):
        raise
    except Exception:
        log.exception("daemon_crashed")
        sys.exit(1)
