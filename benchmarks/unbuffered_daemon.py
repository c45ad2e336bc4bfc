"""The `dispatcher` command without its overrides of paho's private methods, as a baseline for them."""

import paho.mqtt.client as paho

from dispatcher.cli.app import main
from dispatcher.service.mqtt import connection

_MOST_READS = 2000


class PlainClient(paho.Client):
    def read(self):
        """Reads for as long as messages come, so that they are handled in batches here too."""
        inbox = self.on_message.__self__.inbox
        for _ in range(_MOST_READS):
            before = len(inbox)
            if self.loop_read() != paho.MQTT_ERR_SUCCESS or len(inbox) == before:
                break

    def write(self):
        if self.want_write():
            self.loop_write()
        return self.want_write()


if __name__ == "__main__":
    connection.BufferedClient = PlainClient
    main()
