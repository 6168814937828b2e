"""Installs npm packages into a cache outside the checkout."""

import hashlib
import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.support import missing, need


def node_modules(manifest, name):
    """The folder with the dependencies of a package.json."""
    wanted = manifest.read_bytes()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cems-tests"
    folder = cache / f"{name}-{hashlib.sha256(wanted).hexdigest()[:12]}"
    if not folder.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            draft = Path(scratch) / "draft"
            draft.mkdir()
            (draft / "package.json").write_bytes(wanted)
            command = [need("npm"), "install", "--no-audit", "--no-fund", "--ignore-scripts"]
            done = subprocess.run(command, cwd=draft, capture_output=True, text=True)
            if done.returncode:
                missing(f"{name} (npm said: {done.stderr[-500:]})")
            with suppress(OSError):  # Another test process was quicker.
                draft.rename(folder)
    return folder / "node_modules"
