"""Finds a wheel's platform tag from the library that it holds, and not from the build machine."""

from __future__ import annotations

import os
import platform
import re
import struct
import sys
import sysconfig

# By ELF's e_machine and byte order. Go builds shared libraries for these 64-bit processors.
ELF_ARCHITECTURES = {
    (62, "<"): "x86_64", (183, "<"): "aarch64", (21, "<"): "ppc64le", (22, ">"): "s390x",
    (243, "<"): "riscv64", (258, "<"): "loongarch64",
}
# By the first bytes of a Mach-O file: its magic number and its processor.
MACH_ARCHITECTURES = {
    bytes.fromhex("cffaedfe07000001"): "x86_64", bytes.fromhex("cffaedfe0c000001"): "arm64",
}
# A manylinux wheel may take these from the system (PEP 600), but not OpenBLAS.
GLIBC_LIBRARY = re.compile(r"(lib(c|m|dl|rt|pthread|resolv)|ld-linux[\w-]*|ld64)\.so\.\d+")
OLDEST_MANYLINUX = 17  # the oldest minor version of glibc that pip knows on every architecture
RELR_SINCE = 36  # the one that the version GLIBC_ABI_DT_RELR stands for
SHT_DYNAMIC, DT_NEEDED = 6, 1


def elf_needs(library: bytes, order: str) -> tuple[list[str], list[str]]:
    """Return the libraries that a 64-bit ELF file loads, and all of its dynamic strings."""
    (table,) = struct.unpack_from(order + "Q", library, 0x28)  # e_shoff
    entry_size, count = struct.unpack_from(order + "HH", library, 0x3A)  # e_shentsize, e_shnum
    sections = []
    for at in range(table, table + count * entry_size, entry_size):
        kind, offset, size, link = struct.unpack_from(order + "4xI16xQQI", library, at)
        sections.append((kind, library[offset:offset + size], link))
    _, dynamic, link = next(section for section in sections if section[0] == SHT_DYNAMIC)
    strings = sections[link][1].decode("latin-1")
    needed = [
        strings[at:strings.index("\0", at)]
        for tag, at in struct.iter_unpack(order + "QQ", dynamic) if tag == DT_NEEDED
    ]
    return needed, strings.split("\0")


def linux_tag(library: bytes) -> str | None:
    order = "<" if library[5] == 1 else ">"
    architecture = ELF_ARCHITECTURES.get((struct.unpack_from(order + "H", library, 18)[0], order))
    if architecture is None or not library.startswith(b"\x7fELF\x02"):
        return None
    needed, strings = elf_needs(library, order)
    minors = [int(found[1]) for text in strings if (found := re.match(r"GLIBC_2\.(\d+)", text))]
    if not minors or not all(GLIBC_LIBRARY.fullmatch(name) for name in needed):
        return f"linux_{architecture}"  # for machines that have the same libraries
    if "GLIBC_ABI_DT_RELR" in strings:
        minors.append(RELR_SINCE)
    return f"manylinux_2_{max(OLDEST_MANYLINUX, *minors)}_{architecture}"


def platform_tag(library: bytes) -> str:
    tag = None
    if sys.platform.startswith("linux"):
        tag = linux_tag(library)
    elif library[:8] in MACH_ARCHITECTURES:
        # Python's own tag may be universal2, but Go builds for one processor.
        version = os.environ.get("MACOSX_DEPLOYMENT_TARGET") or platform.mac_ver()[0]
        tag = f"macosx_{version.split('.')[0]}_0_{MACH_ARCHITECTURES[library[:8]]}"
    return tag or re.sub(r"[-.]", "_", sysconfig.get_platform())
