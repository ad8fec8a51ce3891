"""What commonly keeps the operator from running, each with its fix."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from raystrip._version import __version__
from raystrip.snap.descriptor import ALIAS, descriptor
from raystrip.snap.setup.bundle import DESCRIPTOR_FILE, desktop_files
from raystrip.snap.setup.installation import (
    desktop_modules,
    find_home,
    read_properties,
    registrations,
)
from raystrip.snap.setup.installer import DESKTOP_MODULE

_ASK_HOME = "import sys; print(sys.base_prefix)"
_DESKTOP_PATH = "/usr/local/bin:/usr/bin:/bin"
_ASK_VERSION = "import raystrip; print(raystrip.__version__)"


class Finding(NamedTuple):
    fact: str
    fix: str = ""  # empty where all is well


def check(userdir: Path, gpt: Path | None = None) -> list[Finding]:
    home = find_home(gpt)
    return [
        _snap(home),
        *_python(userdir, home),
        *_operator(userdir, home),
        *_desktop(userdir, home),
    ]


def _snap(home: Path | None) -> Finding:
    if home is None:
        return Finding(
            "SNAP was not found", "install SNAP 10 or later, or name its bin/gpt with --gpt"
        )
    return Finding(f"SNAP is in {home}")


def _python(userdir: Path, home: Path | None) -> Iterator[Finding]:
    settings = read_properties(userdir / "snap-python/snappy.properties")
    python = settings.get("snap.pythonExecutable", "")
    bridge = Path(settings.get("snap.pythonModuleDir", ""), "esa_snappy/jpyconfig.properties")
    if not python or not bridge.is_file():
        yield Finding("esa_snappy is not configured", _configure(home))
        return
    yield Finding(f"esa_snappy is configured for {python}")
    version = _ask(python, _ASK_VERSION)
    if version != __version__:
        has = f"has raystrip {version}, not {__version__}" if version else "cannot import raystrip"
        yield Finding(f"that Python {has}", _configure(home))
    if os.name == "posix" and _ask(python, _ASK_HOME):
        yield from _embedded_start(python, home)


def _embedded_start(python: str, home: Path | None) -> Iterator[Finding]:
    """Embedded, Python calls itself python3 and looks for its library beside the one on PATH.

    The operator replaces a wrong library, but with none Python stops before that.
    """
    export = f'export PATH={_command(Path(python).parent)}:"$PATH"'
    if not _ask(python, _ASK_HOME, embedded_on=os.environ.get("PATH", "")):
        yield Finding("that Python cannot start inside SNAP with this PATH", export)
    if not _ask(python, _ASK_HOME, embedded_on=_DESKTOP_PATH):
        yield Finding(
            "that Python cannot start inside a SNAP that is started from a desktop icon",
            f"add this line to {(home or Path()) / 'etc/snap.conf'}: {export}",
        )


def _desktop(userdir: Path, home: Path | None) -> Iterator[Finding]:
    module = userdir / DESKTOP_MODULE
    for jar, files in desktop_modules(userdir, home).items():
        if DESCRIPTOR_FILE in files:
            continue  # built by Gradle, and judged by its operator
        if desktop_files().items() <= files.items():
            yield Finding(f"the menu entry and the node for Graph Builder are in {jar}")
        else:
            yield Finding(
                f"{jar} is from another version of raystrip",
                f"in Tools > Plugins, uninstall RayStrip, restart, and add {module}",
            )


def _operator(userdir: Path, home: Path | None) -> Iterator[Finding]:
    folder_option = [] if userdir == Path.home() / ".snap" else ["--userdir", str(userdir)]
    install, uninstall = (
        _command("raystrip", "snap", verb, *folder_option) for verb in ("install", "uninstall")
    )
    places = registrations(userdir, home)
    if not places:
        yield Finding(f"{ALIAS} is not registered", install)
    if len(places) > 1:
        yield Finding(
            f"{ALIAS} is installed more than once: {', '.join(map(str, places))}",
            f"keep one; remove a jar in Tools > Plugins, or the folder with: {uninstall}",
        )
        return
    for place, registered in places.items():
        if "'" in str(place):
            yield Finding(
                f"SNAP cannot load Python from a path with an apostrophe: {place}",
                "set snap.userdir in SNAP's etc/snap.properties to a folder without one, "
                "and install there with --userdir",
            )
        elif place.is_file() and " " in str(place):
            yield Finding(
                f"a space in its path keeps every Python operator from loading: {place}",
                f"remove that plugin in Tools > Plugins, then run: {install}",
            )
        elif registered != descriptor():
            yield Finding(f"{place} is from another version of raystrip", install)
        else:
            yield Finding(f"{ALIAS} is registered in {place}")


def _configure(home: Path | None) -> str:
    """The commands that connect SNAP to the Python that runs this check."""
    program = home / "bin/snappy-conf" if home else "snappy-conf"
    configure = _command(program, sys.executable, sysconfig.get_path("purelib"))
    if importlib.util.find_spec("esa_snappy"):
        return configure
    return f"{_command(sys.executable, '-m', 'pip', 'install', 'esa-snappy')} && {configure}"


def _ask(python: str, program: str, embedded_on: str | None = None) -> str:
    """What `program` prints; empty if it fails. `embedded_on` is a PATH to start as SNAP does."""
    try:
        done = subprocess.run(
            [python if embedded_on is None else "python3", "-c", program],
            executable=shutil.which(python) or python,
            env=None if embedded_on is None else os.environ | {"PATH": embedded_on},
            capture_output=True,
            text=True,
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.strip()


def _command(*words: str | Path) -> str:
    join = shlex.join if os.name == "posix" else subprocess.list2cmdline
    return join([str(word) for word in words])
