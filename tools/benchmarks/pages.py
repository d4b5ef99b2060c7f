"""v3c-report on a stream of many patches, and the viewer's picture against miv-render's.

Needs Chromium on PATH and the `dev` extra. WebGL runs in software, so no speed of it is measured.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, expect

import miv
from benchmarks.browser import PATIENCE_MS, chromium, rgb_psnr, shown_picture, size_picture
from benchmarks.many_patches import different_patches
from benchmarks.processes import SHARED, run_ours
from miv.renderer import Renderer, RenderSettings
from miv.renderer.checks import views_without_geometry
from v3c_tools import view


def report(browser: Browser, folder: Path) -> None:
    stream, output = folder / "many.bit", folder / "many.html"
    stream.write_bytes(different_patches())
    cost = run_ours("report", stream, "-o", output)
    print(
        f"{cost.wall_s:.1f} s, {cost.cpu_s:.1f} s of CPU, "
        f"{cost.peak_mb:.0f} MB of memory, a page of {output.stat().st_size / 1e6:.1f} MB"
    )
    page, start = browser.new_page(), time.perf_counter()
    page.goto(output.as_uri())
    page.wait_for_selector("body[data-state=ready]", timeout=PATIENCE_MS)
    print(f"opening: {time.perf_counter() - start:.2f} s, {page.text_content('#node-count')}")
    page.fill("#search", "pdu_3d_offset_u")
    start = time.perf_counter()
    page.press("#search", "Enter")
    expect(page.locator("#matches")).to_contain_text("of 92,400")
    print(f"searching: {time.perf_counter() - start:.2f} s")


def viewer(browser: Browser, folder: Path, stream: Path) -> None:
    output = folder / "viewer.html"
    if view.main([str(stream), "--frames", "1", "-q", "-o", str(output)]):
        return
    if views_without_geometry(unit := next(iter(miv.open(stream)))):
        return
    # A pruned view is the hard case: most of its picture comes from the others.
    chosen = max(unit.views, key=lambda v: (not v.inpainted, bool(v.parents)))
    page = browser.new_page(viewport={"width": 500, "height": 400})
    page.goto(output.as_uri())
    page.wait_for_selector("body[data-state=ready]", timeout=PATIENCE_MS)
    size_picture(page, chosen.camera.width, chosen.camera.height)
    page.locator("#panorama").dispatch_event("click")
    page.locator(f'[data-view="{chosen.view_id}"] .jump').dispatch_event("click")
    rendered = Renderer(unit, RenderSettings(fade=False)).render(chosen.camera).to_rgb()
    psnr = rgb_psnr(shown_picture(page), rendered)
    print(f"{stream.stem:<22}{chosen.camera.name:<5}{psnr:5.1f} dB", flush=True)
    page.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("report", "viewer"))
    parser.add_argument("streams", nargs="*", type=Path, help="for the viewer (the corpus)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        if args.part == "report":
            report(browser, Path(folder))
        else:
            for stream in args.streams or sorted((SHARED / "corpus" / "miv").glob("*.bit")):
                viewer(browser, Path(folder), stream)


if __name__ == "__main__":
    main()
