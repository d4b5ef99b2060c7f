import numpy as np
import pytest

from miv.depth import DepthEstimator
from miv.formats import read_sequence
from miv.sample import write_sample
from v3c_tools import depth


@pytest.fixture
def scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_sample("in", size=(96, 64), views=3, frames=3)


def test_the_output_is_the_input_with_estimated_depth(scene, tmp_path, capsys):
    for path in {*tmp_path.glob("in/x*"), *tmp_path.glob("in/*_depth_*")}:
        path.unlink()
    assert depth.main(["in/sample.json", "-o", "out", "--from-scratch", "--start", "1"]) == 0
    assert "sequence.json (views: 3, frames: 2, depth: " in capsys.readouterr().err
    result, estimator = read_sequence("out/sequence.json"), DepthEstimator()
    result.check_files(entities=True)
    assert result.cameras == scene.cameras
    for frame in range(2):
        views = [scene.read_view(name, frame + 1, depth=False) for name in scene.source_names]
        for expected in estimator.estimate(views):
            found = result.read_view(expected.camera.name, frame)
            assert np.allclose(found.disparity, expected.disparity, rtol=0, atol=1e-4)
            assert all(map(np.array_equal, found.texture.planes, expected.texture.planes))
            assert np.array_equal(found.entities, expected.entities)


def test_the_input_is_never_replaced(scene, tmp_path, capsys):
    before = {path: path.read_bytes() for path in (tmp_path / "in").iterdir()}
    assert depth.main(["in/sample.json", "-o", "in", "--frames", "1"]) == 2
    assert "input" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "in").iterdir()} == before


def test_errors_name_the_file_and_leave_nothing(scene, tmp_path, capsys):
    write_sample("one", size=(32, 16), views=1, frames=1)
    assert depth.main(["one/sample.json", "-o", "out", "--from-scratch"]) == 1
    assert "sample.json: camera 'v0' has no depth" in capsys.readouterr().err
    assert depth.main(["in/sample.json", "-o", "out", "--start", "3"]) == 2
    assert not (tmp_path / "out").exists()
