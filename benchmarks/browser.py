"""Headless Chromium, for the explorer's benchmark and its tests."""

import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager

from playwright.sync_api import Browser, sync_playwright

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def find_chromium() -> str | None:
    """The browser that ``CORPUSDB_CHROMIUM`` names, or else one on the PATH."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("CORPUSDB_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        flags = [*_OFFLINE, "--disable-quic", "--disable-gpu"]
        with closing(
            playwright.chromium.launch(executable_path=find_chromium(), args=flags)
        ) as browser:
            yield browser
