"""Reads the release from the Go sources of a checkout. In a wheel, this file just states it."""

import re
from pathlib import Path

source = Path(__file__).resolve().parents[2] / "internal" / "version" / "version.go"
VERSION: str = re.findall(r'^const Number = "(.*)"', source.read_text("utf-8"), re.MULTILINE)[0]
