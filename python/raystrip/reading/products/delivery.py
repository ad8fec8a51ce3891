"""What a product comes in: a folder, an archive or an HDF5 file, each as a list of members."""

import os
import posixpath
import tarfile
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element

from raystrip.errors import InputError
from raystrip.reading.rasters import headers
from raystrip.reading.rasters.filesource import FileSource

_ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz")
_LONGEST_IN_TAR = 100  # characters, beyond which GDAL knows only GNU's extension
_DEEPEST = 5  # NAME/NAME.SAFE/annotation/calibration/FILE, below the folder of a download
_MOST_MEMBERS = 20_000  # after which no deeper folder is searched


class Delivery(ABC):
    members: list[str]  # paths within it, with slashes

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def address(self, member: str) -> str:
        """The member's name for GDAL."""

    def file(self, member: str) -> Path:
        """The file on disk that holds the member."""
        return self.path

    def raster(self, member: str) -> FileSource:
        from raystrip.reading.rasters.gdal_source import open_raster

        if not self.file(member).stat().st_size:
            raise InputError(
                f"{self.file(member)} is empty, so no raster; copy or download it again"
            )
        raster = open_raster(self.address(member))
        on_disk = [file for file in raster.files if file.is_file()]
        raster.files = tuple(dict.fromkeys([self.file(member), *on_disk]))
        return raster

    def xml(self, member: str) -> Element:
        return headers.read_xml(self.file(member))


class Folder(Delivery):
    def __init__(self, path: Path, depth: int = _DEEPEST) -> None:
        super().__init__(path)
        self.members = []
        level = [""]
        for _ in range(depth):
            folders, level = level, []
            for folder in folders:
                if len(self.members) + len(level) > _MOST_MEMBERS:
                    break
                if folder and not os.access(path / folder, os.R_OK):
                    continue
                with os.scandir(path / folder) as entries:
                    for entry in entries:
                        found = level if entry.is_dir() else self.members
                        found.append(posixpath.join(folder, entry.name))
        self.members = _visible(self.members)

    def address(self, member: str) -> str:
        return str(self.file(member))

    def file(self, member: str) -> Path:
        return self.path / member


class Archive(Delivery):
    """Read in place: nothing is unpacked."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._is_zip = path.suffix.lower() == ".zip"
        with self._opened() as archive:
            if isinstance(archive, zipfile.ZipFile):
                entries = [info for info in archive.infolist() if not info.is_dir()]
                sizes = {info.filename: info.file_size for info in entries}
            else:
                sizes = {info.name: info.size for info in archive if info.isfile()}
        self._entries = {
            posixpath.normpath(name.replace("\\", "/")): (name, size)
            for name, size in sizes.items()
        }
        self.members = _visible(list(self._entries))

    def address(self, member: str) -> str:
        # Braces tell GDAL where the archive's name ends, unless that has some of its own.
        path = str(self.path.absolute())
        path = path if set(path) & set("{}") else f"{{{path}}}"
        return f"/vsi{'zip' if self._is_zip else 'tar'}/{path}/{member}"

    def raster(self, member: str) -> FileSource:
        try:
            return super().raster(member)
        except InputError as error:
            if not self._is_zip and len(member) > _LONGEST_IN_TAR:
                raise InputError(
                    f"{self.path} has names too long to read in place; unpack it"
                ) from None
            title = f"{member} in {self.path}"
            raise InputError(str(error).replace(self.address(member), title)) from None

    def xml(self, member: str) -> Element:
        (name, size), title = self._entries[member], f"{member} in {self.path}"
        headers.check_size(title, size)
        with self._opened() as archive:
            read = archive.open if isinstance(archive, zipfile.ZipFile) else archive.extractfile
            stream = read(name)
            assert stream is not None
            with stream:
                return headers.parse_xml(stream, title)

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile | tarfile.TarFile]:
        try:
            with zipfile.ZipFile(self.path) if self._is_zip else tarfile.open(self.path) as archive:
                yield archive
        except RuntimeError as error:  # a password, or a rare compression
            raise InputError(f"{self.path} cannot be read in place ({error}); unpack it") from None
        except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError):
            raise InputError(
                f"{self.path} is a truncated or damaged archive; download it again, "
                "or unpack what is left of it"
            ) from None


class Hdf5(Delivery):
    """Its members are its arrays."""

    def __init__(self, path: Path) -> None:
        from raystrip.reading.rasters import hdf5

        super().__init__(path)
        self._addresses = hdf5.arrays(path)
        self.members = sorted(self._addresses)

    def address(self, member: str) -> str:
        return self._addresses[member]


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(_ARCHIVES)


def _visible(members: list[str]) -> list[str]:
    """Without hidden files, such as the twin that macOS adds to each file of an archive."""
    return sorted(member for member in members if "/." not in f"/{member}")
