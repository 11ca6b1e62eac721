"""Browser windows that keep every error of their scripts and consoles."""

import re
from contextlib import contextmanager

from tests.browser.screen import PATIENCE

# Voilà's own page takes its icons from the internet, which a test machine may not reach.
_ICONS = r"^Failed to load resource: .*/@fortawesome/fontawesome-free@"


class Windows:
    def __init__(self, browser):
        self._browser = browser
        self._errors = []

    @contextmanager
    def open(self):
        """A page of 1366 × 768, with cookies of its own."""
        with self._browser.new_context(viewport={"width": 1366, "height": 768}) as context:
            context.set_default_timeout(PATIENCE * 1000)
            context.on("weberror", self._thrown)
            context.on("console", self._logged)
            yield context.new_page()

    def _thrown(self, event):
        self._errors.append(event.error.stack or event.error.message)

    def _logged(self, message):
        if message.type == "error":
            self._errors.append(f"{message.text} ({message.location['url']})")

    def check(self, expected=()):
        """Fail on the errors since the last check, but for those that match a pattern."""
        for context in self._browser.contexts:
            context.cookies()  # Playwright delivers events only during a call
        errors, self._errors = self._errors, []
        known = re.compile("|".join([_ICONS, *expected]))
        errors = [error for error in errors if not known.search(error)]
        assert not errors, "Errors in the browser:\n" + "\n".join(dict.fromkeys(errors))
