"""The planning page as a person uses it, and a record of what the browser did meanwhile."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from api_tests.harness import REPOSITORY, wait_until

PATIENCE_MS = 120_000


def scenario_file(name):
    return json.loads((REPOSITORY / "examples" / "scenarios" / f"{name}.json").read_text())


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


class Planner:
    def __init__(self, page, service):
        self.page = page
        self.service = service
        self.expected_failures = set()
        """Statuses and network errors that the test provokes. Chromium logs each one as an error."""
        self._console = []
        self._urls = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: self._console.append(message.text))
        page.on("pageerror", lambda error: self._console.append(error.stack))
        page.on("request", lambda request: self._urls.append(request.url))
        page.goto(service.url)
        self.markers = page.locator(".marker")
        self.rows = page.locator("#users > li")
        self.result = page.get_by_role("region", name="Result")
        self.notice = page.locator("#notice")

    def faults(self):
        """Console messages that the test did not provoke, and requests to other origins."""
        provoked = [re.compile(f"Failed to load resource: .*{failure}") for failure in self.expected_failures]
        messages = [text for text in self._console if not any(pattern.match(text) for pattern in provoked)]
        return messages + [
            url for url in self._urls if not url.removeprefix("blob:").startswith(self.service.url + "/")
        ]

    def ready(self):
        expect(self.button("Solve")).to_be_enabled()
        return self

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def choose_file(self, content, name):
        raw = content if isinstance(content, bytes) else json.dumps(content).encode()
        with self.page.expect_file_chooser() as chooser:
            self.button("Load file").click()
        chooser.value.set_files({"name": name, "mimeType": "application/json", "buffer": raw})

    def load(self, content, name="site.json"):
        self.choose_file(content, name)
        expect(self.page.locator("#example option:checked")).to_have_text(name)

    def submit(self, button="Solve", collection="jobs"):
        """Press a button that queues work, and return the work's id."""
        with self.page.expect_response(f"**/v1/{collection}") as reply:
            self.button(button).click()
        return reply.value.json()["id"]

    def solve(self):
        """Solve, wait for the map, and return the job as the service holds it."""
        with self.page.expect_response("**/v1/coverage"):
            job_id = self.submit()
        expect(self.page.locator("#scale")).to_be_visible()
        return self.service.ended(job_id)

    def download(self, button):
        with self.page.expect_download() as download:
            self.button(button).click()
        return json.loads(Path(download.value.path()).read_text(encoding="utf-8"))

    def scenario(self):
        return self.download("Save file")


class HeldRequest:
    """The page's next request to a path, delayed on its way to the service."""

    def __init__(self, page, path):
        self._page = page
        self._routes = []
        page.route(f"**{path}", lambda route: self._routes.append(route), times=1)

    def wait_until_sent(self):
        wait_until(lambda: self._page.evaluate("0") or self._routes)  # A call lets Playwright run its handlers.

    def release(self):
        """Let it through, give the page time to act on the reply, and return the reply's body."""
        self.wait_until_sent()
        self._routes[0].continue_()
        body = self._routes[0].request.response().json()
        self._page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        return body
