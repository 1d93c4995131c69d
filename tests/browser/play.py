"""play.py CHROMIUM JOURNEY BASE: plays a journey, and fails if the browser asks for anything outside BASE."""

import re
import sys
from urllib.parse import unquote

import journeys
from playwright.sync_api import sync_playwright

chromium, journey, base = sys.argv[1:]
urls, errors = [], []

with sync_playwright() as playwright:
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    context = playwright.chromium.launch(executable_path=chromium, args=[only_loopback]).new_context(locale="en-US")
    context.set_default_timeout(60_000)
    context.on("request", lambda request: urls.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error.message))
    context.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
    page = context.new_page()
    page.on("websocket", lambda socket: urls.append(re.sub("^ws", "http", socket.url)))
    page.on("framenavigated", lambda frame: urls.append(frame.url))
    try:
        getattr(journeys, journey)(page, base)
    finally:
        lost = [url for url in urls if url.startswith("http") and not f"{unquote(url)}/".startswith(f"{base}/")]
        assert (lost, errors) == ([], []), f"outside the prefix: {lost}, errors: {errors}"
