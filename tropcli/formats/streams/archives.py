"""Tar and zip archives, read in memory. Nothing is unpacked, so a member's name is only a name."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

from tropcli.errors import TropError
from tropcli.formats.streams.opening import CHUNK, Stream, in_memory

_ZIP_MAGIC = b"PK\x03\x04", b"PK\x05\x06"


def is_archive(head: bytes) -> bool:
    """A zip file that starts with an array is a vector table."""
    if head.startswith(_ZIP_MAGIC):
        return not head[30 : 30 + int.from_bytes(head[26:28], "little")].endswith(b".npy")
    return head[257:262] == b"ustar" and b"\0" in head[:257]


def unpack(stream: Stream, wanted: Callable[[str], bool]) -> dict[str, bytes]:
    """Each file's path, below any one folder that holds all; and its content, if it is wanted."""
    files: dict[str, bytes] = {}
    members = _zip_members if stream.head.startswith(_ZIP_MAGIC) else _tar_members
    try:
        for name, file in members(stream):
            path = "/".join(part for part in name.split("/") if part not in ("", ".", ".."))
            if path in files:
                raise TropError(f"{stream.name}: it holds {path} twice. Make the archive again")
            files[path] = _content(file, stream) if wanted(path) else b""
    except (TropError, MemoryError):
        raise
    except Exception as error:  # tarfile and zipfile have no one class for bad input
        raise TropError(
            f"{stream.name}: the tar or zip archive is damaged ({error}). Copy or download it again"
        ) from None
    if "[Content_Types].xml" in files or "mimetype" in files:
        raise TropError(f"{stream.name}: this is a spreadsheet or a document. Save it as CSV")
    files = {path: data for path, data in files.items() if not path.startswith(("__MACOSX", "."))}
    while all("/" in path for path in files) and len({p.split("/")[0] for p in files}) == 1:
        files = {path.partition("/")[2]: data for path, data in files.items()}
    return files


def _content(file: IO[bytes], archive: Stream) -> bytes:
    pieces: list[bytes] = []
    for piece in iter(partial(file.read, CHUNK), b""):
        archive.count_unpacked(len(piece))
        pieces.append(piece)
    return b"".join(pieces)


def _whole(stream: Stream) -> io.BytesIO:
    return in_memory(stream.chunks(), 2, stream.name, "Unpack it first")


def _tar_members(stream: Stream) -> Iterator[tuple[str, IO[bytes]]]:
    import tarfile

    content = _whole(stream)
    with tarfile.open(fileobj=content, mode="r:") as archive:
        for member in archive:
            if member.issym():
                raise TropError(f"{stream.name}: {member.name} is only a link. Pack with tar -h")
            if (member.isfile() or member.islnk()) and (file := archive.extractfile(member)):
                yield member.name, file
        content.seek(archive.offset)
        if content.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("it stops short")  # tarfile takes a bad header for the end


def _zip_members(stream: Stream) -> Iterator[tuple[str, IO[bytes]]]:
    import zipfile

    with zipfile.ZipFile(_whole(stream)) as archive:
        for member in archive.infolist():
            # Other methods are decompressed in one step, beyond the reach of any limit.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise TropError(f"{stream.name}: its compression is unusual. Unpack it first")
            if not member.is_dir():
                with archive.open(member) as file:
                    yield member.filename, file
