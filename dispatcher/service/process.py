"""What the daemon needs of a process that it has to itself: signals, and systemd's watchdog."""

import asyncio
import gc
import os
import signal
import socket
import sys
from contextlib import suppress

from dispatcher.errors import InputError, ServiceError
from dispatcher.monitoring.logs import log
from dispatcher.service.daemon import Daemon

_SWITCH_INTERVAL_S = 0.0005
_WATCHDOG_EVERY_S = 1.0


async def run_as_process(daemon: Daemon) -> None:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, daemon.stop)
    loop.add_signal_handler(signal.SIGHUP, daemon.reload, "SIGHUP")
    # After each system call the event loop waits this long for the solver's thread to give the GIL back.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # A large layout is a great many objects that the collector need never look at again.
    gc.freeze()
    feeding = asyncio.create_task(_feed_watchdog(os.environ.get("NOTIFY_SOCKET")), name="watchdog")
    try:
        await daemon.run()
    except (InputError, ServiceError, OSError):
        raise
    except Exception:
        log.exception("daemon_crashed")
        sys.exit(1)
    finally:
        feeding.cancel()


async def _feed_watchdog(address: str | None) -> None:
    """The protocol of sd_notify(3). A standby, or a daemon without its broker, is running as it should."""
    if not address:
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        while True:
            with suppress(OSError):
                channel.sendto(b"READY=1\nWATCHDOG=1", "\0" + address[1:] if address[0] == "@" else address)
            await asyncio.sleep(_WATCHDOG_EVERY_S)
