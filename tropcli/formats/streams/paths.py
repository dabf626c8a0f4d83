"""What the name of a file says: an id, a class or a format."""

import os
import re

from tropcli.errors import TropError
from tropcli.formats.streams.opening import LEGACY

_COMPRESSION_ENDING = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)


def base_name(path: str) -> str:
    """A file's name without its folder and its compression ending."""
    return from_system(_COMPRESSION_ENDING.sub("", os.path.basename(os.path.abspath(path))))


def stem(path: str) -> str:
    """The base name, without the format ending if it is a file's."""
    return base_name(path) if os.path.isdir(path) else os.path.splitext(base_name(path))[0]


def from_system(text: str) -> str:
    """An argument or a file name, decoded as files' contents are, whatever the locale."""
    return text.encode(errors="surrogateescape").decode(errors="surrogateescape").translate(LEGACY)


def extension(path: str) -> str:
    """A file's format ending in lower case, without the dot: ``tsv`` for ``a.TSV.gz``."""
    return os.path.splitext(_COMPRESSION_ENDING.sub("", path))[1][1:].lower()


def list_folder(path: str) -> list[str]:
    """The names in a folder that are not hidden, sorted."""
    try:
        return sorted(name for name in os.listdir(path) if not name.startswith("."))
    except OSError as error:
        raise TropError(f"{path}: cannot be read: {error.strerror}") from None
