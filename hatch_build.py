"""Puts compiled kernels into a wheel, so that its first run need not wait for the compiler."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Precompile(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = TemporaryDirectory()
        if version == "editable" or os.environ.get("PLAYOUT_PRECOMPILE") == "0":
            return
        paths = [str(Path(self.root, "src")), os.environ.get("PYTHONPATH", "")]
        settings = {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
        command = [sys.executable, "-m", "playout.cli.precompile", self._folder.name]
        if subprocess.run(command, env=os.environ | settings).returncode:
            self.app.display_warning(
                "The kernels were not compiled, so the first run will be slow."
            )
            return
        build_data["force_include"][self._folder.name] = "playout/runtime/machine_code"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
