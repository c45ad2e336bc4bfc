from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.connection import ConfigFlag, DataDirFlag
from dispatcher.journal.extract import back_up
from dispatcher.journal.folder import JOURNAL_NAME
from dispatcher.journal.reader import JournalReader
from dispatcher.settings.loading import load_settings


def command(
    target: Annotated[
        Path, typer.Argument(help="A new folder for the copy. It can be used as a data folder.")
    ],
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
) -> None:
    """Copy the journal and check the copy, also while the daemon runs.

    Example: dispatcher backup backups/monday --data-dir dispatcher-data
    """
    with JournalReader(load_settings(config, data_dir=data_dir).data_dir / JOURNAL_NAME) as reader:
        back_up(reader, target / JOURNAL_NAME)
    print(target / JOURNAL_NAME)
