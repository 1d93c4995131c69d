"""What a user does with each application."""

import uuid

from playwright.sync_api import expect

expect.set_options(timeout=60_000)


def django_admin(page, base):
    page.goto(f"{base}/admin")
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").fill("correct-horse")
    page.get_by_role("button", name="Log in").click()
    expect(page.locator("#header")).to_have_css("display", "flex")
    page.get_by_role("link", name="Groups").click()
    page.get_by_role("link", name="Add group").click()
    name = uuid.uuid4().hex
    page.get_by_label("Name").fill(name)
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".success")).to_contain_text(name)
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("heading", name="Logged out")).to_be_visible()


def single_page(page, base):
    page.goto(base)
    expect(page.locator("#state")).to_have_text("done")
    assert page.url == f"{base}/route/replaced?a=1#b"
    page.go_back()
    assert page.url == f"{base}/"
    page.get_by_role("button", name="beacon").click()
    with page.expect_popup() as popup:
        page.get_by_role("button", name="open").click()
    popup.value.wait_for_url(f"{base}/hit/open")
    for name in ["href", "assign", "replace", "origin", "submit", "formaction", "link", "made-link"]:
        page.goto(f"{base}/quiet")
        page.get_by_text(name, exact=True).click()
        page.wait_for_url(lambda url, name=name: url == f"{base}/hit/{name}")


def written_script(page, base):
    page.goto(f"{base}/")
    expect(page).to_have_title("the backend's script has run")


def demo(page, base):
    page.goto(base)
    expect(page.locator("pre")).to_contain_text("GET /api/hello")
    expect(page.locator("body")).to_have_css("font-family", "sans-serif")
    page.get_by_role("link").click()
    page.wait_for_url(f"{base}/login")


def router(page, base):
    heading = page.locator("h1")
    page.goto(base)
    expect(heading).to_have_text("home")
    page.get_by_role("link", name="a book").click()
    expect(heading).to_have_text("book 7")
    assert page.evaluate("location.href") == f"{base}/books/7?a=1#b"
    page.reload()
    expect(heading).to_have_text("book 7")
    page.get_by_role("link", name="checks").click()
    expect(heading).to_have_text("all hold")
    page.get_by_role("button", name="leave").click()
    expect(heading).to_have_text("book 8")


def picture(page, base):
    page.goto(f"{base}/")
    page.wait_for_function("document.querySelector('object').contentDocument?.querySelector('image')")


def manifest_and_speculation(page, base):
    page.goto(f"{base}/")
    tools = page.context.new_cdp_session(page)
    manifest = tools.send("Page.getAppManifest")["manifest"]
    assert (manifest["startUrl"], manifest["scope"]) == (f"{base}/start?a=1", f"{base}/")
    ready = set()
    tools.on("Preload.prefetchStatusUpdated", lambda it: it["status"] == "Ready" and ready.add(it["prefetchUrl"]))
    tools.send("Preload.enable")
    page.goto(f"{base}/ahead")
    for _ in range(600):
        if len(ready) < 2:
            page.wait_for_timeout(100)
    assert ready == {f"{base}/hit/inline", f"{base}/hit/file"}


def hashes(page, base):
    """Each page lists in its title what has run."""
    page.goto(f"{base}/")
    for path, wanted in page.evaluate("cases").items():
        page.goto(base + path)
        expect(page, path).to_have_title(wanted)
        page.wait_for_timeout(200)
        assert page.title() == wanted, path


hashes.is_blocked_in_part = True


def reports(page, base):
    def warns(*parts):
        return page.expect_console_message(lambda line: all(part in line.text for part in parts))

    with warns("a request for", "/hit/unmapped left the prefix /tools/app/.", "`replace` the URL"):
        page.goto(f"{base}/")
    with warns("a navigation to", "/hit/absolute left the prefix"):
        page.get_by_role("link").click()


reports.leaves_the_prefix = True
