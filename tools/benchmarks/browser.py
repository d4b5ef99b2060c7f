"""Driving the pages in headless Chromium, for their benchmark and their tests."""

from __future__ import annotations

import base64
import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

import av
import numpy as np
from numpy.typing import NDArray
from playwright.sync_api import Browser, Page, expect, sync_playwright

PATIENCE_MS = 300_000


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


def shown_picture(page: Page) -> NDArray[np.uint8]:
    """The viewer's picture once it is at rest, as RGB."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    expect(page.locator("#picture")).to_have_attribute("aria-busy", "false", timeout=PATIENCE_MS)
    return canvas_picture(page, "#picture")


def canvas_picture(page: Page, selector: str) -> NDArray[np.uint8]:
    url = page.locator(selector).evaluate("(canvas) => canvas.toDataURL()")
    with av.open(io.BytesIO(base64.b64decode(url.partition(",")[2])), "r") as file:
        return np.asarray(next(file.decode(video=0)).to_ndarray(format="rgb24"), np.uint8)


def size_picture(page: Page, width: int, height: int) -> None:
    style = {"width": f"{width}px", "height": f"{height}px"}
    page.locator("#picture").evaluate(
        "(canvas, style) => Object.assign(canvas.style, style)", style
    )


def rgb_psnr(a: NDArray[np.uint8], b: NDArray[np.uint8]) -> float:
    return float(10 * np.log10(255**2 / (np.mean((a.astype(float) - b) ** 2) + 1e-9)))
