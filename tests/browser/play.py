"""play.py BROWSER JOURNEY BASE: plays a journey, and fails if the browser asks for anything outside BASE."""

import re
import sys
from urllib.parse import unquote

import journeys
from playwright.sync_api import sync_playwright

browser, name, base = sys.argv[1:]
journey = getattr(journeys, name)
urls, errors = [], []


def launch(playwright):
    """Nothing but loopback can be reached. `plain.test` is a name for it that browsers do not take for secure."""
    if browser.endswith("firefox"):
        prefs = {"network.dns.forceResolve": "127.0.0.1", "network.proxy.type": 0}
        return playwright.firefox.launch(channel="moz-firefox", executable_path=browser, firefox_user_prefs=prefs)
    only_loopback = "--host-resolver-rules=MAP plain.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    return playwright.chromium.launch(executable_path=browser, args=[only_loopback, "--no-proxy-server"])


with sync_playwright() as playwright:
    context = launch(playwright).new_context(locale="en-US")
    context.set_default_timeout(60_000)
    context.on("request", lambda request: urls.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error.message))
    context.on(
        "console", lambda line: re.search("Content.Security.Policy|^Rewright", line.text) and errors.append(line.text)
    )
    page = context.new_page()
    page.on("websocket", lambda socket: urls.append(re.sub("^ws", "http", socket.url)))
    page.on("framenavigated", lambda frame: urls.append(frame.url))
    try:
        journey(page, base)
    finally:
        lost = [url for url in urls if url.startswith("http") and not f"{unquote(url)}/".startswith(f"{base}/")]
        may_leave = hasattr(journey, "leaves_the_prefix")
        assert may_leave or lost == [], f"outside the prefix: {lost}, errors: {errors}"
        assert may_leave or hasattr(journey, "is_blocked_in_part") or errors == [], errors
