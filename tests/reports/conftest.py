import shutil

import pytest

# Chromium otherwise calls its maker's servers as it starts.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    programs = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (program := next(programs, None)):
        pytest.skip("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def open_page(request):
    """Opens a file, and fails the test if the page asks for anything else or logs an error."""
    troubles = []

    def open_file(path):
        page = request.getfixturevalue("browser").new_page(offline=True)
        address = path.resolve().as_uri()
        page.on("request", lambda asked: asked.url == address or troubles.append(asked.url))
        page.on("console", lambda message: troubles.append(message.text))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        return page

    yield open_file
    assert not troubles
