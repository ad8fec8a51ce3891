"""A page in a real browser."""

import os
import shutil
import subprocess

import pytest

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")


def after_use(page, script, folder):
    """The document, once the script has acted as its user."""
    (used := folder / "used.html").write_text(f"{page.read_text()}<script>{{ {script} }}</script>")
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--disable-component-update", "--disable-sync", "--disable-quic"]
    flags += ["--virtual-time-budget=5000"]  # for what the script awaits
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = ["chromium", *flags, f"--user-data-dir={folder}/user", "--dump-dom", used.as_uri()]
    return subprocess.run(command, capture_output=True, text=True).stdout
