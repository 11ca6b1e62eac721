"""Install a browser for the tests, unless one starts already."""

import os
import shutil
import subprocess
import sys

from playwright.sync_api import Error, sync_playwright

from tests.browser.screen import launch


def browser_starts() -> bool:
    with sync_playwright() as playwright:
        try:
            launch(playwright).close()
        except Error:
            return False
    return True


def main() -> None:
    if browser_starts():
        return
    if shutil.which("apt-get") and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        install = ["apt-get", "install", "-qq", "--no-install-recommends"]
        fonts = ["fonts-dejavu-core", "fonts-liberation"]
        subprocess.run(["apt-get", "update", "-qq"], env=quiet, check=False)
        for browser in ("chromium-headless-shell", "chromium"):  # The first is quicker.
            if not subprocess.run([*install, browser, *fonts], env=quiet, check=False).returncode:
                break
    if not browser_starts():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)
    if not browser_starts():
        sys.exit("No browser starts. Install Chromium, or give its path in FSWIDGETS_BROWSER.")


if __name__ == "__main__":
    main()
