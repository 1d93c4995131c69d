"""Writes the notices that the licences of linked code ask for: notices.py FOLDER TARGET...

FOLDER gets third-party.txt, for the crates that are linked for any of the Rust targets, and the standard library's notice.
"""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

NOTICE_FILES = ("licen", "unlicense", "copying", "copyright", "notice")
RULE = "=" * 100
OPENING = """Rewright is under the Apache License 2.0. It links the code that is named below, and Rust's standard library, whose
notice is in rust-standard-library.html.

No crate has been modified. The source of each is published on crates.io under its name and version, and in its
repository. That includes the crates under the Mozilla Public License 2.0.
"""
# Rust's wasm target links parts of wasi-libc, and has no file with its notices.
WASI_LIBC = [
    ("wasi-libc", "MIT", "2018-2020 the wasi-libc contributors"),
    ("wasi-libc's parts of musl", "MIT", "2005-2020 Rich Felker, et al."),
    ("wasi-libc's parts of cloudlibc", "BSD-2-Clause", "2015-2017 Nuxi (https://nuxi.nl/) and contributors"),
]


@dataclass(frozen=True)
class Crate:
    title: str
    licence: str
    texts: tuple[str, ...]


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates(target: str) -> list[Crate]:
    edges = ["--edges", "normal,no-proc-macro", "--prefix", "none"]
    tree = output_of("cargo", "tree", "--locked", "--target", target, *edges)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    metadata = json.loads(output_of("cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", target))
    crates = []
    for package in metadata["packages"]:
        if package["source"] and (package["name"], f"v{package['version']}") in linked:
            files = sorted(Path(package["manifest_path"]).parent.iterdir())
            notices = [file for file in files if file.is_file() and file.name.lower().startswith(NOTICE_FILES)]
            title = f"{package['name']} {package['version']} ({package['license']}) {package['repository'] or ''}"
            texts = tuple(file.read_text(encoding="utf-8").strip() for file in notices)
            crates.append(Crate(title.strip(), package["license"], texts))
    return crates


def texts_of(crate: Crate, crates: list[Crate]) -> tuple[str, ...]:
    """The Mozilla Public License names no holder, so a crate that lacks its text can have another crate's."""
    alike = [other.texts for other in crates if other.licence == crate.licence == "MPL-2.0"]
    texts = crate.texts or max(alike, default=())
    if not texts:
        sys.exit(f"{crate.title} has no file with its licence")
    return texts


def main() -> None:
    folder, targets = Path(sys.argv[1]), sys.argv[2:]
    rust_notices = Path(output_of("rustc", "--print", "sysroot").strip()) / "share/doc/rust"
    crates = sorted({crate for target in targets for crate in linked_crates(target)}, key=lambda crate: crate.title)
    titles_by_text: dict[str, list[str]] = {}
    for crate in crates:
        for text in texts_of(crate, crates):
            titles_by_text.setdefault(text, []).append(crate.title)
    for title, licence, holder in WASI_LIBC:
        template = (rust_notices / f"licenses/{licence}.txt").read_text(encoding="utf-8")
        lines = [f"Copyright (c) {holder}" if "<year>" in line else line for line in template.splitlines()]
        titles_by_text["\n".join(lines)] = [f"{title} ({licence}) https://github.com/WebAssembly/wasi-libc"]
    sections = ["\n".join([RULE, *titles, RULE, "", text, ""]) for text, titles in titles_by_text.items()]
    folder.mkdir(parents=True)
    (folder / "third-party.txt").write_text("\n".join([OPENING, *sections]), encoding="utf-8")
    shutil.copyfile(rust_notices / "COPYRIGHT-library.html", folder / "rust-standard-library.html")


if __name__ == "__main__":
    main()
