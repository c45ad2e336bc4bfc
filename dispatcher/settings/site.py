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
    """The protocol's version. Only under 5 does a broker tell its limits and its refusals."""
    client_id: str | None = None
    """Names the persistent session; by default `dispatcher-<site>`. Other connections add a suffix."""
    keepalive_s: int = Field(10, ge=1, le=65_535)
    """A frozen connection is noticed within twice this time."""
    username: str | None = None
    """For a broker that asks for one."""
    password: SecretStr | None = None
    """Best given as DISPATCHER_MQTT__PASSWORD, or by `password_file`."""
    password_file: Path | None = None
    """A file that holds only the password."""
    ca_file: Path | None = None
    """Certificates to trust for mqtts://; by default the system's."""
    cert_file: Path | None = None
    """The client certificate."""
    key_file: Path | None = None
    """Its key, unless `cert_file` holds it."""
    embedded_port: int = Field(1883, ge=0, le=65_535)
    """The loopback port of the embedded broker; 0 takes any free one."""


class JournalSettings(Section):
    keep_days: float = Field(90, gt=0)
    """History older than this is deleted."""
    max_mb: float = Field(10_000, gt=0)
    """The oldest history is deleted to stay below this size."""
    remember_days: float = Field(30, gt=0)
    """For this long a finished job's id is known, and sending it again does not run it again."""
    snapshot_s: Seconds = 3600
    """Time between snapshots, which are where an export can begin and where history is cut."""


class Settings(EngineSettings):
    site: Annotated[str, AfterValidator(topic_level)] = "default"
    """The site's level in every topic."""
    layout: Path | None = None
    """The roads and stations, in any of the formats that are read."""
    fleet: Path | None = None
    """A table of the vehicles."""
    broker: SecretStr | None = None
    """mqtt://host:port or mqtts://host:port; without it the embedded broker starts."""
    data_dir: Path = Path("dispatcher-data")
    """The folder of the journal. The default is also looked for beside the settings file."""
    http: str = "127.0.0.1:8080"
    """HOST:PORT, or `off`."""
    standby: bool = False
    """Wait for another daemon on this data folder to end, and take over."""
    take_over: bool = False
    """Start even if the site's last daemon left open jobs in another journal. They are forgotten."""
    time_scale: float = Field(1, ge=1, le=100_000)
    """For rehearsals: the daemon's clock runs this many times as fast as real time."""
    mqtt: MqttSettings = MqttSettings()
    journal: JournalSettings = JournalSettings()
    log: LogSettings = LogSettings()
    web: WebSettings = WebSettings()
    native: NativeSettings = NativeSettings()
    vda5050: Vda5050Settings | None = None
    """Its presence turns VDA 5050 on."""

    def for_engine(self) -> EngineSettings:
        return EngineSettings(**{name: getattr(self, name) for name in EngineSettings.model_fields})
