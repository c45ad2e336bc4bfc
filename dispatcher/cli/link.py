"""`dispatcher link`."""

import getpass
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

import typer

from dispatcher.cli.connection import ConfigFlag, DataDirFlag
from dispatcher.cli.listing import print_listing
from dispatcher.cli.output import JsonFlag, print_json, warn
from dispatcher.errors import InputError
from dispatcher.journal.folder import JOURNAL_NAME
from dispatcher.protocols.native.decoding import validate
from dispatcher.settings.loading import load_settings
from dispatcher.settings.site import Settings
from dispatcher.times import to_iso
from dispatcher.web.access import address_of, is_loopback
from dispatcher.web.links import LinkKind, Links, NewLink

_PICTURES = (".png", ".svg", ".pdf")

UrlFlag = Annotated[
    str | None,
    typer.Option(
        "--url", help="The server's address as a phone reaches it. By default it comes from the setting http."
    ),
]
QrFlag = Annotated[Path | None, typer.Option("--qr", help="Also write the QR code, as .png, .svg or .pdf.")]

command = typer.Typer(
    no_args_is_help=True,
    help="""Make, list and revoke the links by which drivers and requesters open their pages.

    The links are kept in the data folder, so run this on the daemon's machine. They work at once.

    Example: dispatcher link driver FL1 --config config/forklift-yard/settings.toml --qr FL1.png
    """,
)


def _links(settings: Settings) -> Links:
    if not (settings.data_dir / JOURNAL_NAME).exists():
        hint = "start the daemon once, or name its folder with --config or --data-dir"
        raise InputError(f"{settings.data_dir}: this is no daemon's data folder; {hint}")
    return Links(settings.data_dir)


def _server_url(settings: Settings) -> str:
    host, port = address_of(settings) or ("", 0)
    if not port:
        raise InputError("--url: the setting http names no fixed port, so give the server's address")
    host = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _make(
    kind: LinkKind, name: str, settings: Settings, url: str | None, picture: Path | None, as_json: bool
) -> None:
    import segno

    links, by = _links(settings), None
    with suppress(KeyError, OSError):  # in a container, a user may have no name
        by = getpass.getuser()
    new = validate(NewLink, {"kind": kind, "name": name, "by": by, "url": url or _server_url(settings)})
    if picture is not None and picture.suffix.lower() not in _PICTURES:
        raise InputError(f"--qr: {picture}: the name must end in {', '.join(_PICTURES)}")
    link, address = links.add(new, to_iso(round(time.time())))
    code = segno.make_qr(address)
    if picture is not None:
        try:
            code.save(str(picture), scale=10, light="white")
        except OSError:
            links.revoke(link.id)
            raise
    if not (settings.web.operator_token or settings.web.operator_token_file):
        warn("the link works only if the daemon has web.operator_token, which these settings lack")
    if is_loopback(urlsplit(new.url).hostname or ""):
        warn("only this machine can open this address; for a phone, serve on the network and give --url")
    if as_json:
        print_json({"link": link.model_dump(), "url": address})
        return
    if sys.stdout.isatty():
        code.terminal(compact=True)
    print(address)


@command.command()
def driver(
    vehicle: Annotated[str, typer.Argument(help="The vehicle's id.")],
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
    url: UrlFlag = None,
    qr: QrFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a link for the driver of a vehicle.

    Example: dispatcher link driver FL1 --url http://10.0.0.5:8080 --qr FL1.png
    """
    _make("driver", vehicle, load_settings(config, data_dir=data_dir), url, qr, as_json)


@command.command()
def requester(
    name: Annotated[str, typer.Argument(help="A person or a workplace; their jobs bear this name.")],
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
    url: UrlFlag = None,
    qr: QrFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a link for someone who orders moves.

    Example: dispatcher link requester "Line 3" --url http://10.0.0.5:8080
    """
    _make("requester", name, load_settings(config, data_dir=data_dir), url, qr, as_json)


@command.command("list")
def list_links(config: ConfigFlag = None, data_dir: DataDirFlag = None, as_json: JsonFlag = False) -> None:
    """List the links that are valid.

    Example: dispatcher link list --data-dir dispatcher-data
    """
    links = _links(load_settings(config, data_dir=data_dir)).all()
    if as_json:
        print_json({"links": [link.model_dump() for link in links]})
    else:
        rows = [(link.id, link.kind, link.created, link.by, link.name) for link in links]
        print_listing(("id", "kind", "created", "by", "name"), rows)


@command.command()
def revoke(
    link_id: Annotated[str, typer.Argument(metavar="ID", help="The link's id, as `link list` shows it.")],
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
) -> None:
    """Revoke a link, so that its page can do nothing more.

    Example: dispatcher link revoke 3fa85f64 --data-dir dispatcher-data
    """
    _links(load_settings(config, data_dir=data_dir)).revoke(link_id)
    print(f"The link {link_id} is revoked.")
