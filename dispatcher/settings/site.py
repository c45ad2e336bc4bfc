"""All settings of a site: the engine's, and those of the daemon around it."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr

from dispatcher.names import topic_level
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.monitoring import LogSettings, WebSettings
from dispatcher.settings.native import NativeSettings
from dispatcher.settings.section import Seconds, Section
from dispatcher.settings.vda5050 import Vda5050Settings


class MqttSettings(Section):
    version: Annotated[Literal["3.1.1", "5"], BeforeValidator(str)] = "3.1.1"
    """The version of MQTT. Only under version 5 does a broker say what its limits are, and when it refuses a
    message."""
    client_id: str | None = None
    """The id of the daemon's persistent session, by default `dispatcher-<site>`. Its other connections add a
    suffix."""
    keepalive_s: int = Field(10, ge=1, le=65_535)
    """A frozen connection is noticed within twice this time."""
    username: str | None = None
    """The user name, for a broker that asks for one."""
    password: SecretStr | None = None
    """The password. Give it as DISPATCHER_MQTT__PASSWORD, or in `password_file`."""
    password_file: Path | None = None
    """A file that holds only the password."""
    ca_file: Path | None = None
    """The certificates to trust for mqtts://. By default the system's are trusted."""
    cert_file: Path | None = None
    """The client certificate."""
    key_file: Path | None = None
    """The client certificate's key, unless `cert_file` holds it too."""
    embedded_port: int = Field(1883, ge=0, le=65_535)
    """The loopback port of the embedded broker. With 0, any free port is taken."""


class JournalSettings(Section):
    keep_days: float = Field(90, gt=0)
    """History older than this is deleted."""
    max_mb: float = Field(10_000, gt=0)
    """The oldest history is deleted to stay below this size."""
    remember_days: float = Field(30, gt=0)
    """A finished job's id is remembered for this long, so that sending the job again does not run it
    again."""
    snapshot_s: Seconds = 3600
    """The time between snapshots of the whole state. An export can begin only at a snapshot, and old history
    is deleted up to one."""


class Settings(EngineSettings):
    site: Annotated[str, AfterValidator(topic_level)] = "default"
    """The site's name, which is part of every MQTT topic."""
    layout: Path | None = None
    """The file with the site's roads and stations."""
    fleet: Path | None = None
    """The file with the table of vehicles."""
    broker: SecretStr | None = None
    """The broker's address, as mqtt://host:port or mqtts://host:port. Without it, the daemon starts an
    embedded broker."""
    data_dir: Path = Path("dispatcher-data")
    """The folder that holds the journal. A folder with the default name is also looked for beside the
    settings file."""
    http: str = "127.0.0.1:8080"
    """The HOST:PORT on which the console, the HTTP API and the metrics are served, or `off`."""
    standby: bool = False
    """Whether to wait until another daemon on this data folder ends, and then take over."""
    take_over: bool = False
    """Whether to start even if the site's last daemon left open jobs in another journal. Those jobs are
    forgotten."""
    time_scale: float = Field(1, ge=1, le=100_000)
    """The daemon's clock runs this many times as fast as real time. Use it only for rehearsals."""
    mqtt: MqttSettings = MqttSettings()
    journal: JournalSettings = JournalSettings()
    log: LogSettings = LogSettings()
    web: WebSettings = WebSettings()
    native: NativeSettings = NativeSettings()
    vda5050: Vda5050Settings | None = None
    """This section turns VDA 5050 on, even if it is empty."""

    def for_engine(self) -> EngineSettings:
        return EngineSettings(**{name: getattr(self, name) for name in EngineSettings.model_fields})
