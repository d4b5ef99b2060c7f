"""Time v3c_codec.decode beside a bare PyAV loop, on 1920x1080 10-bit HEVC.

python -m benchmarks.video_decoding [--periods 20]
"""

import argparse
import time
from collections.abc import Iterator

import av
import numpy as np

import v3c_codec
from v3c_codec import Codec, EncoderSettings, Frame

WIDTH, HEIGHT, PERIOD = 1920, 1080, 16


def clip() -> Iterator[Frame]:
    y, x = np.mgrid[:HEIGHT, : WIDTH + 2 * PERIOD]
    noise = np.random.default_rng(0).integers(0, 48, x.shape)
    scene = (500 + 300 * np.sin(x / 9) * np.sin(y * x / 9000) + noise).astype(np.uint16)
    for index in range(PERIOD):
        luma = scene[:, 2 * index : 2 * index + WIDTH].copy()
        yield Frame((luma, luma[::2, ::2].copy(), luma[1::2, 1::2].copy()), 10)


def ours(units: list[bytes], periods: int) -> int:
    return sum(1 for _ in v3c_codec.decode(units * periods, Codec.HEVC))


def bare(units: list[bytes], periods: int) -> int:
    """With frame threads, and to numpy, as a user would write it."""
    context = av.CodecContext.create("hevc", "r")
    context.thread_type = "AUTO"
    count = 0
    for data in [*periods * [v3c_codec.to_annex_b(units)], None]:
        for packet in context.parse(data) + ([] if data else [None]):
            for frame in context.decode(packet):
                for plane in frame.planes:
                    np.frombuffer(memoryview(plane), np.uint16).copy()
                count += 1
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, default=20)
    periods = parser.parse_args().periods
    units = list(v3c_codec.encode(clip(), EncoderSettings(preset="ultrafast")))
    print("| Decoder | Frames | Frames/s | CPU ms/frame |\n|---|---|---|---|")
    for name, function in (("v3c_codec", ours), ("bare PyAV", bare)):
        wall, cpu = time.perf_counter(), time.process_time()
        frames = function(units, periods)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"| {name} | {frames} | {frames / wall:.0f} | {1e3 * cpu / frames:.1f} |")


if __name__ == "__main__":
    main()
