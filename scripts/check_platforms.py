"""Check that the install resolves to wheels alone on each supported system: python -m scripts.check_platforms"""

import os
import subprocess
import sys
from pathlib import Path

PLATFORMS = ("x86_64-pc-windows-msvc", "x86_64-apple-darwin", "aarch64-apple-darwin", "x86_64-manylinux_2_28")
PROJECT = Path(__file__).parents[1] / "pyproject.toml"


def main() -> None:
    settings = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0", "UV_NATIVE_TLS": "1"}
    for platform in PLATFORMS:
        command = [sys.executable, "-m", "uv", "pip", "compile", str(PROJECT), "--quiet", "--only-binary", ":all:"]
        command += ["--extra", "login", "--extra", "cluster", "--python-version", "3.11", "--python-platform", platform]
        pins = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=settings).stdout.splitlines()
        print(platform, *(pin for pin in pins if pin.startswith(("numba", "llvmlite"))))


if __name__ == "__main__":
    main()
