"""Writes a fuzz target's first inputs, from the tests, the manual and fuzz/seeds: fuzz_seeds.py TARGET FOLDER

Each input has the form that the target's function in src/fuzz reads.
"""

import hashlib
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[2]

# Comments and characters are matched too, so that a quote in one opens no string.
RUST_TOKEN = re.compile(
    rb"""//[^\n]* | '(?:\\.|[^\\'])' | \bb?r(?P<fence>\#*)"(?P<raw>.*?)"(?P=fence) | "(?P<escaped>(?:\\.|[^\\"])*)" """,
    re.DOTALL | re.VERBOSE,
)
RUST_ESCAPE = re.compile(rb"\\(x..|u\{\w+\}|\n\s*|.)")


def files(*patterns: str) -> Iterator[Path]:
    for pattern in patterns:
        found = sorted(ROOT.glob(pattern))
        if not found:
            sys.exit(f"no file matches {pattern}")
        yield from found


def unescaped(match: re.Match[bytes]) -> bytes:
    escape = match[1]
    if escape.startswith(b"x"):
        return bytes([int(escape[1:], 16)])
    if escape.startswith(b"u"):
        return chr(int(escape[2:-1], 16)).encode()
    return {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"0": b"\0"}.get(escape, escape.strip())


def rust_strings(*patterns: str) -> Iterator[bytes]:
    """The string literals of the files' tests."""
    for file in files(*patterns):
        code = file.read_bytes()
        if file.is_relative_to(ROOT / "src") and file.name != "tests.rs":
            code = code.partition(b"mod tests {")[2]
        for token in RUST_TOKEN.finditer(code):
            if text := token["raw"] or RUST_ESCAPE.sub(unescaped, token["escaped"] or b""):
                yield text


def manual_blocks(language: str) -> Iterator[bytes]:
    for page in files("README.md", "docs/*.md"):
        yield from re.findall(rf"(?ms)^```{language}\b[^\n]*\n(.*?)^```".encode(), page.read_bytes())


def configuration_texts() -> Iterator[bytes]:
    for file in files("tests/cases/*.yaml", "tests/format-1/*.json"):
        yield from re.split(rb"(?m)^---\n", file.read_bytes())
    yield from manual_blocks("yaml")


def strings(value: object, key: str = "") -> Iterator[tuple[str, bytes]]:
    """Each string in a document, with the key that it stands under."""
    if isinstance(value, str):
        yield key.lower(), value.encode()
    elif isinstance(value, list):
        for item in value:
            yield from strings(item, key)
    elif isinstance(value, dict):
        for name, member in value.items():
            yield from strings(member, str(name))


def parsed(text: bytes) -> list[Any]:
    """PyYAML reads YAML 1.1, which allows no plain `?` inside braces, so another character stands in for it."""
    found = list(yaml.safe_load_all(text.decode().replace("?", "\ue000")))
    return list(json.loads(json.dumps(found, default=str, ensure_ascii=False).replace("\ue000", "?")))


def documents() -> list[Any]:
    return [document for text in configuration_texts() for document in parsed(text)]


def values(key_pattern: str) -> list[bytes]:
    return [text for document in documents() for key, text in strings(document) if re.fullmatch(key_pattern, key)]


def holding(pattern: bytes, texts: Iterable[bytes]) -> list[bytes]:
    return [text for text in texts if re.search(pattern, text)]


def for_the_targets_backend(text: bytes) -> bytes:
    """The targets map only the host `in.test` and the path `/app`, which few of the cases use."""
    text = re.sub(rb"(?i)\w+\.internal(:\d+)?|in\.test:\d+", b"in.test", text)
    return re.sub(rb"/(store|base)\b", b"/app", text)


def query() -> Iterator[bytes]:
    for url in holding(rb"\?.", values("url|path|location")):
        yield url.partition(b"?")[2]
    yield from values("cookie")
    yield from rust_strings("src/http/query.rs", "src/http/escape.rs")


def template() -> Iterator[bytes]:
    in_manual = [it for page in files("docs/*.md") for it in re.findall(rb"\$\{[^}\n]+\}", page.read_bytes())]
    in_cases = holding(rb"\$[{\d]", values("path|host|value|values|with|to|body|query"))
    for text in [*in_manual, *in_cases, *rust_strings("src/engine/expression/template.rs")]:
        # A Markdown table escapes the bar before a filter.
        text = text.replace(b"\\|", b"|")
        yield text
        # The target's request has only these names. After the NUL comes its path, which is also its header `x`.
        text = re.sub(rb"\$\{header\.[\w-]+", b"${header.x", re.sub(rb"\$\{\w+(?=[|}])", b"${a", text))
        yield re.sub(rb"\$\{query\.[\w-]+", b"${query.v", text) + b"\0caf%C3%A9/a%2Fb?v=1+2&v=%26"


def url() -> Iterator[bytes]:
    # The request's path without its first slash, a NUL, and the URL that the backend answers with.
    for location in values("location|content-location|refresh"):
        for path in (b"page", b"t/acme/page"):
            yield path + b"\0" + for_the_targets_backend(location)
    for text in [*values("url"), *rust_strings("src/http/path.rs", "src/http/reference.rs", "src/http/authority.rs")]:
        yield re.sub(rb"^(\w+://[^/]*)?/", b"", text) + b"\0" + text


def with_tenants(lines: Iterable[bytes]) -> Iterator[bytes]:
    """A header's line, alone and with the path segment that the mount captures after a NUL."""
    for line in map(for_the_targets_backend, lines):
        yield line
        yield line + b"\0caf%C3%A9;v=1"


def cookie() -> Iterator[bytes]:
    return with_tenants([*values("set-cookie|cookie"), *rust_strings("src/http/cookie.rs")])


def header() -> Iterator[bytes]:
    names = "origin|referer|destination|if|if-none-match|accept|link|www-authenticate|location|etag|content-security.*"
    lines = [*values(names), *rust_strings("src/http/policy.rs", "src/http/etag.rs", "src/http/media_type.rs")]
    # The target's client asks for http://a.test/t/x/y.
    return with_tenants(re.sub(rb"https?://(www\.test|localhost)(/app)?", b"http://a.test/t/x", it) for it in lines)


def script() -> Iterator[bytes]:
    marks = re.compile("«|»|‹|›|⟨.*?⟩|@@".encode())
    for text in rust_strings("src/body/javascript/tests.rs"):
        code = marks.sub(b"", text)
        yield b"\x02" + code
        yield b"\x06" + code + b"\0/a.location/location.b"


def body() -> Iterator[bytes]:
    # `@@` marks where a unit test expects the prefix.
    texts = [text.replace(b"@@", b"") for text in [*rust_strings("src/body/**/*.rs"), *values("body")]]
    texts += [file.read_bytes() for file in files("tests/browser/*/*", "fuzz/seeds/body/*")]
    # The first byte is the size of a chunk, less one.
    return (bytes([size - 1]) + text for text in texts for size in (1, 61))


def sheet() -> Iterator[bytes]:
    lists = [*manual_blocks("csv"), *(file.read_bytes() for file in files("fuzz/seeds/sheet/*"))]
    in_utf16 = [f"\ufeff{text.decode()}".replace("\n", "\r\n").encode("utf-16-le") for text in lists]
    # Most of the other strings there are expected answers.
    lists += holding(rb"(?s)/.*[\n,;]|[\n,;].*/", rust_strings("tests/command/lists.rs", "tests/command/sheets.rs"))
    # The first byte picks the reader: 0 for a whole file, and the others for rows below an opening of the target's.
    yield from (b"\0" + text for text in in_utf16)
    yield from (bytes([selector]) + text for text in lists for selector in range(11))
    # Under 2 and 3, sources and targets take turns as lines.
    yield from (selector + b"/Team/\n/people\n^/post/(\\d+)\n/news/$1" for selector in (b"\2", b"\3"))


def log() -> Iterator[bytes]:
    yield from (line for text in manual_blocks("log") for line in text.splitlines())
    yield from (line for file in files("fuzz/seeds/log/*") for line in file.read_bytes().splitlines())


def snippet() -> Iterator[bytes]:
    snippets = [*values(".*-snippet"), *(file.read_bytes() for file in files("fuzz/seeds/snippet/*"))]
    yield from snippets
    # One directive that is refused keeps a whole snippet from running.
    yield from (line.strip() for text in snippets for line in holding(rb"\w.*[;}]$", text.splitlines()))
    # After the NUL comes the request's path, without its first slash.
    yield from (text + b"\0a/caf%C3%A9.php?debug=1&c" for text in snippets)
    yield from values(".*/rewrite-target")
    in_tests = rust_strings("tests/command/ingress_nginx/*.rs", "src/import/ingress_nginx/syntax.rs")
    yield from holding(rb"[;{}]\s*$", in_tests)
    for pattern in rust_strings("src/foreign/pcre.rs"):
        yield b'rewrite "' + pattern + b'" /b;'


def configuration() -> Iterator[bytes]:
    yield from configuration_texts()
    # The command reads YAML, but the module only JSON, and without the examples.
    tables = [table for file in files("tests/problems/*.yaml") for table in parsed(file.read_bytes())]
    for document in [*documents(), *(row[0] for table in tables for row in table)]:
        if isinstance(document, dict):
            document.pop("tests", None)
        yield (document if isinstance(document, str) else json.dumps(document)).encode()


SOURCES: list[Callable[[], Iterator[bytes]]] = [
    query,
    template,
    url,
    cookie,
    header,
    body,
    script,
    sheet,
    log,
    snippet,
    configuration,
]


def main(target: str, folder: str) -> None:
    seeds = {seed for source in SOURCES if source.__name__ == target for seed in source() if seed}
    if not seeds:
        sys.exit(f"the target {target} has no seeds")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        Path(folder, hashlib.sha256(seed).hexdigest()[:16]).write_bytes(seed)


if __name__ == "__main__":
    main(*sys.argv[1:])
