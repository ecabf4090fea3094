"""Builds the package for pip and build, as PEP 517 and PEP 660 lay down.

The only real step is `go build`. Doing the rest here lets pip's isolated build work with no
package index, where it could not fetch setuptools.
"""

from __future__ import annotations

import base64
import hashlib
import io
import os
import runpy
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any, Mapping, Optional

from wheel_platform import platform_tag

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Settings = Optional[Mapping[str, Any]]

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "python" / "laglq"
LIBRARY = "liblaglq.so"
VERSION = runpy.run_path(str(PACKAGE / "_version.py"))["VERSION"]
SOURCES = [
    "pyproject.toml", "go.mod", "go.sum", "README.md", "docs/python.md", "ci/backend",
    "examples/python",
    "cmd/liblaglq", "internal", "lapack", "learner", "lowrank", "native", "python", "solver",
]


def metadata() -> bytes:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = [
        "Metadata-Version: 2.2",
        f"Name: {project['name']}",
        f"Version: {VERSION}",
        f"Summary: {project['description']}",
        f"Requires-Python: {project['requires-python']}",
        "Description-Content-Type: text/markdown",
        *(f"Requires-Dist: {need}" for need in project["dependencies"]),
    ]
    for extra, needs in project["optional-dependencies"].items():
        lines.append(f"Provides-Extra: {extra}")
        lines += [f'Requires-Dist: {need}; extra == "{extra}"' for need in needs]
    return "\n".join([*lines, "", (ROOT / project["readme"]).read_text("utf-8")]).encode()


def go_environment() -> dict[str, str]:
    path = os.pathsep.join([*os.get_exec_path(), os.defpath, "/usr/local/go/bin"])
    if not shutil.which("go", path=path):
        sys.exit("Building laglq needs Go (https://go.dev/dl) and a C compiler, and found no go.")
    return {"HOME": str(Path.home()), **os.environ, "PATH": path, "CGO_ENABLED": "1"}


def build_tags(settings: Settings, environment: dict[str, str]) -> str:
    backend = (settings or {}).get("backend", "go")
    if backend == "go":
        return "purego"
    if backend != "openblas":
        sys.exit(f"backend={backend} is not known: use go or openblas.")
    command = ["bash", str(ROOT / "ci" / "backend"), "--no-install"]
    tags = subprocess.check_output(command, env=environment, text=True).strip()
    if tags == "purego":
        sys.exit("backend=openblas was asked for, and OpenBLAS was not found.")
    return tags


def build_library(target: Path, settings: Settings) -> None:
    if os.name != "posix":
        sys.exit("The laglq package needs a POSIX system. On Windows, use WSL.")
    environment = go_environment()
    # Hiding Go's own symbols lets another Go library live in the same process.
    exports = ROOT / "cmd" / "liblaglq" / "exports.map"
    hide = "" if sys.platform == "darwin" else f"-extldflags \"'-Wl,--version-script={exports}'\""
    command = [
        "go", "build", "-buildmode=c-shared", "-trimpath", "-buildvcs=false",
        "-tags", build_tags(settings, environment), "-ldflags", f"-s -w {hide}",
        "-o", str(target), "./cmd/liblaglq",
    ]
    if subprocess.run(command, cwd=ROOT, env=environment).returncode:
        sys.exit("go build failed. It needs a C compiler, and the Go modules in go.mod.")


def write_wheel(directory: str, files: dict[str, bytes], library: bytes) -> str:
    """Add the metadata to the files, and write them as a wheel for any Python 3."""
    tag = "py3-none-" + platform_tag(library)
    name, info = f"laglq-{VERSION}-{tag}.whl", f"laglq-{VERSION}.dist-info"
    files[f"{info}/METADATA"] = metadata()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: laglq\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    )
    record = ""
    for path, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
        record += f"{path},sha256={digest},{len(data)}\n"
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    with zipfile.ZipFile(Path(directory, name), "w") as wheel:
        for path, data in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return name


def prepare_metadata_for_build_wheel(
    metadata_directory: str, config_settings: Settings = None
) -> str:
    info = Path(metadata_directory, f"laglq-{VERSION}.dist-info")
    info.mkdir(exist_ok=True)
    (info / "METADATA").write_bytes(metadata())
    return info.name


prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        library = Path(scratch, LIBRARY)
        build_library(library, config_settings)
        paths = [*sorted(PACKAGE.glob("*.py")), PACKAGE / "py.typed", library]
        files = {f"laglq/{path.name}": path.read_bytes() for path in paths}
    files["laglq/_version.py"] = f'VERSION = "{VERSION}"\n'.encode()
    return write_wheel(wheel_directory, files, files[f"laglq/{LIBRARY}"])


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    build_library(PACKAGE / LIBRARY, config_settings)
    files = {"laglq.pth": bytes(ROOT / "examples" / "python") + b"\n"}
    return write_wheel(wheel_directory, files, (PACKAGE / LIBRARY).read_bytes())


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    def keep(entry: tarfile.TarInfo) -> tarfile.TarInfo | None:
        if Path(entry.name).name in ("__pycache__", ".pytest_cache", "liblaglq.h", LIBRARY):
            return None
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        return entry

    stem, text = f"laglq-{VERSION}", metadata()
    with tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz") as archive:
        for source in SOURCES:
            archive.add(ROOT / source, f"{stem}/{source}", filter=keep)
        info = tarfile.TarInfo(f"{stem}/PKG-INFO")
        info.size = len(text)
        archive.addfile(info, io.BytesIO(text))
    return f"{stem}.tar.gz"
