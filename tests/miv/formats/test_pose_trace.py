import pytest

from miv import Camera, Equirectangular, Pose
from miv.formats import move_camera, read_pose_trace, write_pose_trace
from v3c import InputError

PLAIN = "X,Y,Z,Yaw,Pitch,Roll\n0.5,-1,2,10,20.25,30\n0,0,0,0,0,0\n"
POSES = [Pose.from_euler((0.5, -1, 2), (10, 20.25, 30)), Pose()]


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        (PLAIN + "#9,9,9,9,9,9\n#the end\n").encode(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.upper().replace("\n", "\n\n,,,,,\n").encode(),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        PLAIN.replace(",", "\t").encode(),
        PLAIN.replace(",", "   ").encode(),
        PLAIN.replace("0.5", '"0,5"').replace("20.25", '"20,25"').encode(),
        ('My "walk", X and Y\nsep=,\n# ' + PLAIN.replace("-", "\N{MINUS SIGN}")).encode(),
        b'n,roll,note,Z,y,x,Pitch,Yaw\n1,30,"a,\nb",2,-1,5e-1,20.25,10\n2,0,,0,0,0,0,0',
    ],
)
def test_as_people_save_it(data, tmp_path):
    (tmp_path / "t.csv").write_bytes(data)
    assert read_pose_trace(tmp_path / "t.csv") == POSES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("1,2,3,4,5,6", "no header; the first line should be X,Y,Z,Yaw,Pitch,Roll"),
        ("X,Y,Z,Yaw,Pitch,Roll", "no pose"),
        (PLAIN.replace("Pitch", "Pich"), "lacks Pitch, but has 'Pich'; did you mean 'Pitch'"),
        (PLAIN.replace("Roll", "Roll,x"), "two columns named X"),
        (PLAIN.replace(".", ","), "line 2: 8 cells.*decimal commas"),
        (PLAIN.replace(",30", ""), "line 2: 5 cells under a header of 6"),
        (PLAIN.replace("-1", "nan"), "line 2, column Y: 'nan' is not a finite number"),
        (PLAIN.replace("0.5", "#DIV/0!"), "line 2, column X: '#DIV/0!' is not"),
        (PLAIN.replace("-1", ""), "column Y: the cell is empty"),
        (PLAIN.replace(",", ";").replace("10", "1,000"), "one decimal mark"),
    ],
)
def test_bad_trace(text, message, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_pose_trace(tmp_path / "t.csv")


def test_written_as_tmiv_reads_it(tmp_path):
    write_pose_trace(tmp_path / "t.csv", POSES)
    assert (tmp_path / "t.csv").read_text() == PLAIN


def test_position_adds_in_scene_axes_and_orientation_replaces():
    camera = Camera("viewport", 4, 2, Equirectangular(), Pose.from_euler((1, 1, 1), (90, 0, 0)))
    assert move_camera(camera, POSES[0]).pose == Pose((1.5, 0, 3), POSES[0].orientation)
