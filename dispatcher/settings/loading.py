"""Flags beat DISPATCHER_* variables, which beat the file."""

import os
import re
import tomllib
import unicodedata
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dispatcher.errors import InputError, describe_invalid, quoted
from dispatcher.settings.site import Settings

SETTINGS_NAME = "settings.toml"
"""A site's folder stands for the file of this name in it."""

_PREFIX = "DISPATCHER_"
_MOST_BYTES = 1_000_000
_PATH_KEYS = {
    "": ("layout", "fleet", "data_dir"),
    "mqtt": ("password_file", "ca_file", "cert_file", "key_file"),
    "web": ("token_file", "operator_token_file"),
}


def load_settings(config: Path | None, **flags: Any) -> Settings:
    """Flags that are None were not given. Each source is checked as it is added, to name the guilty one."""
    if config is None and os.environ.get(_PREFIX + "CONFIG"):
        config = Path(os.environ[_PREFIX + "CONFIG"])
    if config and config.is_dir():
        config /= SETTINGS_NAME
    sources = {
        str(config): _read_file(config) if config else {},
        f"{_PREFIX}* variables": _read_variables(),
        "flags": {name: value for name, value in flags.items() if value is not None},
    }
    merged: dict[str, Any] = {}
    culprit: tuple[str, str] | None = None
    for name, values in sources.items():
        merged = _merge(merged, values)
        try:
            settings, culprit = Settings.model_validate(merged), None
        except ValidationError as error:
            if culprit is None or culprit[1] != describe_invalid(error):
                culprit = (name, describe_invalid(error))
    if culprit:
        raise InputError(": ".join(culprit))
    if config and "data_dir" not in merged and not os.path.exists(settings.data_dir):  # noqa: PTH110
        # The default is relative to the working folder, which may have been another one at the first start.
        beside_config = config.parent / settings.data_dir
        if os.path.exists(beside_config):  # noqa: PTH110 (never raises)
            return settings.model_copy(update={"data_dir": beside_config})
    return settings


def read_toml(path: Path) -> dict[str, Any]:
    """Also as Windows editors save it, with a byte-order mark or in UTF-16."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise InputError(f"{path}: larger than {_MOST_BYTES:,} bytes")
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_remedy(text, str(error))}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def _toml_remedy(text: str, message: str) -> str:
    """For a slip that is hard to see, or that the parser's words do not explain."""
    if not (place := re.search(r"at line (\d+), column (\d+)", message)):
        return ""
    line, at = re.split(r"\r\n?|\n", text)[int(place[1]) - 1], int(place[2]) - 1
    sign = line[at : at + 1]
    if sign and not sign.isascii() and not sign.isalnum():
        return f". Retype the {unicodedata.name(sign, 'character').lower()} there as plain ASCII"
    if re.search(r'= *"[^"]*\\', line) and re.match("Unescaped|Invalid hex", message):
        return ". Put a path with backslashes in single quotes"
    if message.startswith("Invalid value") and sign.isalpha():
        return ". Put text in quotation marks, and write true and false in lower case"
    return ""


def _read_file(path: Path) -> dict[str, Any]:
    values = read_toml(path)
    for section_name, keys in _PATH_KEYS.items():
        section = values.get(section_name) if section_name else values
        for key in keys:
            if isinstance(section, dict) and isinstance(section.get(key), str):
                section[key] = path.parent / os.path.expanduser(section[key])  # noqa: PTH111 (never raises)
    return values


def _read_variables() -> dict[str, Any]:
    known = [name.upper() for name in (*Settings.model_fields, "config")]
    for name in os.environ:
        # Only a near miss is refused, since Kubernetes sets DISPATCHER_PORT for a service of that name.
        word = name.upper().partition("__")[0].removeprefix(_PREFIX)
        close = get_close_matches(word, known, n=1, cutoff=0.8)
        if name.upper().startswith(_PREFIX) and close and close != [word]:
            raise InputError(f"{quoted(name)}: unknown variable; did you mean {_PREFIX}{close[0]}?")
    if not any(name.upper().startswith(_PREFIX) for name in os.environ):
        return {}
    # Slow to import, and most commands run without a variable.
    from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

    class Variables(BaseSettings, Settings):
        model_config = SettingsConfigDict(
            env_prefix=_PREFIX, env_nested_delimiter="__", env_ignore_empty=True
        )

    try:
        return EnvSettingsSource(Variables)()
    except SettingsError as error:
        field = str(error).partition('"')[2].partition('"')[0]
        raise InputError(f"{_PREFIX}{field.upper()}: a list or a section must be given as JSON") from None


def _merge(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both_tables else value
    return merged
