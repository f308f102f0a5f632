"""The files of motion capture, simulators, flight controllers and published data sets."""

import csv
import gzip
import io
import math
import re
import sys
from datetime import datetime, time, timedelta

import numpy as np
import pytest
import table_files as files
from table_files import EPOCH, HEIGHT, NAMES, RATE, ROWS, YAW, assert_run, degrees, long, wide

from mrn_inference.errors import InputError, MissingDependencyError
from mrn_inference.recordings import read_recording, read_tracks

POSE = {"yaw": YAW, "z": HEIGHT}
HALF = f"{math.sin(YAW / 2):.7f},{math.cos(YAW / 2):.7f}"
BY_ROBOT = sorted(ROWS, key=lambda row: row[1])
FOOT = 0.3048

# The text, its separator, what the result has, and the flags that it needs.
FORMATS = {
    "Vicon": (files.vicon(), ",", POSE, {}),
    "Vicon in degrees": (files.vicon(units="deg,deg,deg", angles="0,0,28.6479"), ",", POSE, {}),
    "Vicon with quaternions": (
        files.vicon("Global Angle (Quaternion)", "RX,RY,RZ,RW", ",,,", f"0,0,{HALF}"),
        *(",", POSE, {}),
    ),
    "Vicon with another section": (
        files.vicon() + "\nTrajectories\n10\n,,a:b,,,\nFrame,Sub Frame,X,Y,Z\n1,0,1,2,3\n",
        *(",", POSE, {}),
    ),
    "Qualisys": (files.qualisys(), "\t", POSE, {}),
    "Qualisys, early": (files.qualisys("first", times=False), "\t", POSE, {}),
    "Qualisys without titles": (files.qualisys(None), "\t", POSE, {}),
    "Qualisys without values": (files.qualisys(values=False), "\t", POSE, {}),
    "SUMO as CSV": (
        long(
            "timestep_time;vehicle_angle;vehicle_id;vehicle_x;vehicle_y\n-1.0;;;;",
            lambda n, r, x, y: f"{n / RATE};61.3521;{r};{x};{y}",
        ),
        *(";", {"yaw": YAW}, {}),
    ),
    "NGSIM": (
        long(
            "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,Global_X,Global_Y",
            lambda n, r, x, y: f"{r[1]},{n},40,{EPOCH * 1000 + n * 100},{x / FOOT},{y / FOOT},6,2",
            BY_ROBOT,
        ),
        *(",", {"start": EPOCH}, {}),
    ),
    "NGSIM without a header": (
        long(
            "",
            lambda n, r, x, y: (
                f"{r[1]} {n} 40 {EPOCH * 1000 + n * 100} {x / FOOT} {y / FOOT}" + " 0" * 12
            ),
        ),
        *(" ", {"start": EPOCH}, {}),
    ),
    "highD": (
        long(
            "frame,id,x,y,width,height,xVelocity,yVelocity,precedingXVelocity,precedingId",
            lambda n, r, x, y: f"{n},{r[1]},{x - 2:.4f},{y - 1:.4f},4,2,1,0,1,0",
        ),
        *(",", {}, {"rate": RATE}),
    ),
    "inD": (
        long(
            "recordingId,trackId,frame,trackLifetime,xCenter,yCenter,heading,width,xVelocity",
            lambda n, r, x, y: f"0,{r[1]},{n},{n},{x},{y},28.6479,2,1",
        ),
        *(",", {"yaw": YAW}, {"rate": RATE}),
    ),
    "INTERACTION": (
        long(
            "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy,psi_rad,length,width",
            lambda n, r, x, y: f"{r[1]},{n + 1},{n * 100},car,{x},{y},1,0,{YAW},4,1.8",
        ),
        *(",", {"yaw": YAW}, {}),
    ),
    "Argoverse": (
        long(
            "TIMESTAMP,TRACK_ID,OBJECT_TYPE,X,Y,CITY_NAME",
            lambda n, r, x, y: f"{315969629 + n / RATE},{r},OTHERS,{x},{y},MIA",
        ),
        *(",", {"start": 315969629}, {}),
    ),
    "ETH": (
        long("", lambda n, r, x, y: f"{6 * n:.7e} {int(r[1]):.7e} {x} 0.0 {y} 0.6 0.0 0.7"),
        *(" ", {}, {"rate": 6 * RATE}),
    ),
    "UCY": (long("", lambda n, r, x, y: f"{n}.0\t{r[1]}.0\t{x}\t{y}"), "\t", {}, {"rate": RATE}),
    "Jülich": (
        long(
            f"# PeTrack project: a.pet\n# framerate: {RATE} fps\n# id frame x/cm y/cm z/cm",
            lambda n, r, x, y: f"{r[1]} {n} {100 * x:.2f} {100 * y:.2f} 125",
            BY_ROBOT,
        ),
        *(" ", {"z": HEIGHT}, {}),
    ),
    "Jülich without a header": (
        long("", lambda n, r, x, y: f"{r[1]} {n} {100 * x:.2f} {100 * y:.2f} 125", BY_ROBOT),
        *(" ", {"z": HEIGHT}, {"rate": RATE}),
    ),
    "north, east, down": (
        long(
            "time,uav,north,east,down,yaw (deg)",
            lambda n, r, x, y: f"{n / RATE},{r},{y},{x},-1.25,61.3521",
        ),
        *(",", POSE, {}),
    ),
    "N1, E1, D1": (
        wide("Time,N1,E1,D1,N2,E2,D2,N3,E3,D3", lambda n: f"{n / RATE}", ",{1},{0},-1.25".format),
        *(",", {"z": HEIGHT}, {}),
    ),
    "PX4 through PlotJuggler": (
        wide(
            "__time"
            + "".join(f",/{r}/fmu/out/vehicle_local_position/{a}" for r in NAMES for a in "xyz"),
            lambda n: f"{n / RATE}",
            ",{1},{0},-1.25".format,
        ),
        *(",", {"z": HEIGHT}, {}),
    ),
    "x(1)": (
        wide("t,x(1),y(1),x(2),y(2),x[3],y[3]", lambda n: f"{n / RATE}", ",{},{}".format),
        *(",", {}, {}),
    ),
    "x_ned": (
        long("t,id,x_ned,y_ned,z_ned", lambda n, r, x, y: f"{n / RATE},{r},{y},{x},-1.25"),
        *(",", {"z": HEIGHT}, {}),
    ),
    "an altitude": (
        long("t,id,x,y,altitude", lambda n, r, x, y: f"{n / RATE},{r},{x},{y},1.25"),
        *(",", {"z": HEIGHT}, {}),
    ),
}


def respelled(text, separator, new, change=str):
    rows = [line.split(separator) if line[:1] != "#" else [line] for line in text.splitlines()]
    saved = io.StringIO()
    csv.writer(saved, delimiter=new).writerows([change(cell) for cell in row] for row in rows)
    return saved.getvalue()


def spellings(text, separator):
    """The table as it is, and as people save it again."""
    text = text.lstrip("\ufeff")
    yield from (text, text.upper(), text.lower(), text.replace("\n", "\n\n"))
    yield f"Trial 7\n\nHall B, morning\n{text}"
    if "# id" in text:
        text = text.replace("# id", "id")
    yield from (respelled(text, separator, new) for new in ",;\t")
    for new in ";\t,":
        yield respelled(text, separator, new, lambda cell: re.sub(r"(\d)\.(\d)", r"\1,\2", cell))


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_run_however_it_is_spelled(tmp_path, name):
    text, separator, expected, flags = FORMATS[name]
    for spelling in [text, *spellings(text, separator)]:
        (tmp_path / "run.txt").write_text(spelling, encoding="utf-8")
        tracks = read_tracks(tmp_path / "run.txt", **flags)
        assert_run(tracks, **expected)
        assert tracks.warnings == ()


@pytest.fixture
def read(tmp_path):
    def reader(content, name="run.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_tracks(tmp_path / name, **options)

    return reader


def test_hidden_bodies_of_motion_capture_are_gaps(read):
    assert len(read(files.vicon() + "41,0\n42,0,,,,,,,0,0,0,1,2,3\n")["r1"]) == 40
    hidden = read(files.qualisys().replace("\t0.4\t", "\t-1\t", 1))
    assert np.isnan(hidden["r1"].xy[:, 0]).tolist() == [True] + [False] * 39


def test_of_several_markers_on_a_body_one_is_read(read):
    header = f"FREQUENCY\t{RATE}\nMARKER_NAMES\t"
    header += "\t".join(f"{name} - {n}" for name in NAMES for n in (1, 2))
    cells = "{0:.1f}\t{1:.1f}\t1250\t{0:.1f}\t9\t1250\t".format
    tracks = read(wide(header, lambda n: "", lambda x, y: cells(1000 * x, 1000 * y)))
    assert_run(tracks, z=HEIGHT)
    assert "only the first is read" in tracks.warnings[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [("Global Angle r2:r2", ""), ("Global Angle r3:r3", "," * 20 + "r3"), ("TX", "")],
)
def test_a_vicon_export_whose_names_do_not_fit_is_refused(read, old, new):
    with pytest.raises(InputError, match="line 4: the row of names"):
        read(files.vicon().replace(old, new, 1))


def test_euler_angles_of_vicon_give_no_heading(read):
    tracks = read(files.vicon("Global Angle (Euler XYZ)"))
    assert_run(tracks, z=HEIGHT)
    assert "Euler" in tracks.warnings[0]


def test_the_frame_rate_of_highd_comes_from_the_file_beside_it(tmp_path):
    (tmp_path / "01_tracks.csv").write_text(FORMATS["highD"][0])
    with pytest.raises(InputError, match="--rate"):
        read_tracks(tmp_path)
    (tmp_path / "01_recordingMeta.csv").write_text(f"id,frameRate,locationId\n1,{RATE},2\n")
    assert_run(read_tracks(tmp_path))


GEOGRAPHIC = {
    "lat and lon": long(
        "time,id,latitude,longitude", lambda n, r, *xy: f"{n / RATE},{r},%r,%r" % degrees(*xy)
    ),
    "a group each": wide(
        "t,r1_lat,r1_lon,r2_lat,r2_lon,r3_lat,r3_lon",
        lambda n: f"{n / RATE}",
        lambda *xy: ",{:.10f},{:.10f}".format(*degrees(*xy)),
    ),
    "MAVLink's integers": long(
        "t,id,lat,lon",
        lambda n, r, *xy: f"{n / RATE},{r}," + ",".join(f"{1e7 * d:.0f}" for d in degrees(*xy)),
    ),
    "degrees by the header": long(
        "t,id,y (deg),x (deg)", lambda n, r, *xy: f"{n / RATE},{r},%r,%r" % degrees(*xy)
    ),
}


@pytest.mark.parametrize("name", GEOGRAPHIC)
def test_latitude_and_longitude_are_projected(read, name):
    pytest.importorskip("pymap3d")
    assert_run(read(GEOGRAPHIC[name]), metres=0.012 if "MAV" in name else 1e-4, centred=True)


def test_degrees_in_x_and_y_are_noticed(read):
    pytest.importorskip("pymap3d")
    text = GEOGRAPHIC["lat and lon"]
    tracks = read(text.replace("latitude,longitude", "y,x"))
    assert_run(tracks, metres=1e-4, centred=True)
    flag = re.search(r"hold degrees.*--columns (\S+)", tracks.warnings[0])[1]
    swapped = read(text.replace("latitude,longitude", "x,y"), columns=flag)
    assert_run(swapped, metres=1e-4, centred=True)
    in_asia = read(text.replace("latitude,longitude", "x,y").replace(",8.5", ",108.5"))
    assert_run(in_asia, metres=1e-4, centred=True)
    small = long("t,id,x,y", lambda n, r, x, y: f"{n / RATE},{r},{8 + x / 100},{47 + y / 100}")
    assert read(small).warnings == ()


def test_what_are_no_decimal_degrees_is_refused(read):
    with pytest.raises(InputError, match=r"lon = 830\.1 and lat = 4724\.2 are no longitude"):
        read("t,id,lat,lon\n0,a,4724.2,830.1\n")


def test_degrees_that_lost_their_digits_are_named(read):
    pytest.importorskip("pymap3d")
    text = re.sub(r"(\.\d{4})\d+", r"\1", GEOGRAPHIC["lat and lon"])
    assert "only four decimals" in read(text).warnings[0]


def test_floating_car_data_is_read_without_passengers(read):
    for content in (files.sumo(), gzip.compress(files.sumo().encode()), files.sumo().upper()[39:]):
        assert_run(read(content, "fcd.xml"), **POSE)
    cut = read(files.sumo()[:-30], "fcd.xml")
    assert_run(cut, **POSE)
    assert "cut short" in cut.warnings[0]


def test_floating_car_data_may_be_geographic(read):
    pytest.importorskip("pymap3d")
    text = files.sumo('<fcd-output.geo value="true"/>', lambda *xy: degrees(*xy)[::-1])
    tracks = read(text, "fcd.xml")
    assert_run(tracks, yaw=YAW, z=0, metres=1e-4, centred=True)
    assert tracks.warnings == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?><net/>', "only SUMO's <fcd-export>"),
        ("<fcd-export>\n<a></b></fcd-export>", "line 2: this is not valid XML"),
        ('<fcd-export><timestep time="0">\n<vehicle id="a" x="q" y="1"/>', "line 2: x = 'q'"),
    ],
)
def test_a_fault_in_xml_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "fcd.xml")


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_trex_gives_the_centre_of_each_animal(tmp_path, suffix):
    titles = ["frame", "X", "X#wcentroid", "Y", "Y#wcentroid", "missing", "time", "timestamp"]
    for robot in NAMES:
        rows = [[n, 1, 100 * x, 2, 100 * y, 0, n / RATE, 7] for n, _, x, y in files.of_robot(robot)]
        rows = np.array([*rows, [40, np.inf, 5, np.inf, 5, 1, 4, 7]])
        if suffix == "npz":
            np.savez(tmp_path / robot, id=[3], **dict(zip(titles, rows.T)))
        else:
            header = re.sub(r"([XY][^,]*)", r"\1 (cm)", ",".join(titles))
            np.savetxt(tmp_path / f"{robot}.csv", rows, delimiter=",", header=header, comments="")
    tracks = read_tracks(tmp_path)
    assert np.isnan(tracks["r1"].xy[-1]).all()
    assert_run(tracks.between(0, 3.95))


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        (
            "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], "
            "q_RS_y [], q_RS_z [], v_RS_R_x [m s^-1], v_RS_R_y [m s^-1]",
            lambda n, _, x, y: (
                f"{EPOCH * 10**9 + n * 10**8},{x},{y},1.25,0.9689124,0,0,0.247404,1,1"
            ),
            POSE | {"start": EPOCH},
        ),
        (
            "time_ms,stateEstimate.x,stateEstimate.y,gyro.x,gyro.y",
            lambda n, _, x, y: f"{n * 100},{x},{y},1,1",
            {},
        ),
        ("t,cf_x,cf_y", lambda n, _, x, y: f"{n / RATE},{x},{y}", {}),
        ("t,x,y,v_x,v_y,a_x,a_y", lambda n, _, x, y: f"{n / RATE},{x},{y},1,1,0,0", {}),
    ],
    ids=["EuRoC", "Crazyflie", "one name in each", "derivatives"],
)
@pytest.mark.parametrize("file", ["{}.csv", "{}/data.csv"])
def test_each_robot_s_own_log_is_named_after_its_file_or_folder(
    tmp_path, file, header, row, expected
):
    for robot in NAMES:
        (tmp_path / file.format(robot)).parent.mkdir(exist_ok=True)
        (tmp_path / file.format(robot)).write_text(long(header, row, files.of_robot(robot)))
    (tmp_path / "README.txt").write_text("Three robots in hall B.\n") if "/" not in file else None
    assert_run(read_tracks(tmp_path), **expected)


@pytest.mark.parametrize("converted", [False, True], ids=["ULog", "ulog2csv"])
@pytest.mark.parametrize("outdoors", [False, True], ids=["indoors", "outdoors"])
def test_px4_logs_are_put_on_one_clock_and_map_by_gps(tmp_path, outdoors, converted):
    pytest.importorskip("pymap3d")
    convert = pytest.importorskip("pyulog.ulog2csv")
    for robot in NAMES:
        (log := tmp_path / f"{robot}.ulg").write_bytes(
            files.ulog(files.px4_topics(robot, outdoors))
        )
        if converted:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(sys, "argv", ["ulog2csv", str(log)])
                convert.main()
            log.unlink()
    tracks = read_tracks(tmp_path)
    start, z = (EPOCH, 0) if outdoors else (30, HEIGHT)
    assert_run(tracks, start, YAW, z, metres=1e-4, centred=outdoors)
    assert ["--clock-offsets" in warning for warning in tracks.warnings] == [True] * (not outdoors)


def test_a_damaged_ulog_gives_what_is_intact_and_prints_nothing(read, capsys):
    pytest.importorskip("pyulog")
    log = files.ulog(files.px4_topics("r1", False))
    tracks = read(log + b"\x02\x00D\x63\x00" + log[-9:], "r1.ulg")
    assert len(tracks["r1"]) == 40
    assert "damaged" in tracks.warnings[0]
    assert capsys.readouterr().out == ""
    with pytest.raises(InputError, match="no message of vehicle_local_position"):
        read(files.ulog({}), "r1.ulg")
    with pytest.raises(InputError, match="no valid ULog file"):
        read(log[:10], "r1.ulg")


@pytest.fixture
def workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")

    def saved(**sheets):
        book = openpyxl.Workbook()
        book.active.append(["Notes on trial 7"])
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "run.xlsx")
        return tmp_path / "run.xlsx"

    return saved


@pytest.mark.parametrize(
    ("stamp", "start"),
    [
        (lambda t: t, 0),
        (lambda t: datetime(2024, 5, 17, 14, 3, 21) + timedelta(seconds=t), EPOCH),
        (lambda t: time(0, 14, int(t), round(t % 1 * 1e6)), 840),
        (lambda t: timedelta(days=1, seconds=t), 86400),
    ],
    ids=["numbers", "dates", "times", "durations"],
)
def test_a_workbook_is_read_past_its_notes_and_titles(workbook, stamp, start):
    rows = [[None, stamp(n / RATE), robot, x, y] for n, robot, x, y in ROWS]
    header = [[None, "Hall B,\nmorning"], [], [None, "Time", "Robot", "X (m)", "Y (m)", "Remark"]]
    assert_run(read_tracks(workbook(data=[*header, *rows[:9], [], *rows[9:]])), start)


def test_a_workbook_may_hold_a_sheet_per_robot_or_an_export_or_unsplit_text(workbook):
    sheets = {
        robot: [("t", "x", "y"), *((n / RATE, x, y) for n, _, x, y in files.of_robot(robot))]
        for robot in NAMES
    }
    recording = read_recording(workbook(**sheets))
    assert_run(recording.tracks)
    assert recording.sources["r2"] == "sheet 'r2'"
    lines = files.vicon().splitlines()
    assert_run(read_tracks(workbook(data=[line.split(",") for line in lines])), **POSE)
    assert_run(read_tracks(workbook(data=[[line] for line in lines])), **POSE)


def test_a_fault_in_a_workbook_is_named_with_its_sheet_and_row(workbook):
    with pytest.raises(InputError, match="sheet 'data', line 3: y = '#DIV/0!'"):
        read_tracks(workbook(data=[["t", "id", "x", "y"], [], [0, "a", 1, "#DIV/0!"]]))
    with pytest.raises(InputError, match=r"sheet 'data' .*--columns frame=Zeit,robot=Auto,x=A,y=B"):
        read_tracks(workbook(data=[["Zeit", "Auto", "A", "B"], *ROWS]))


def test_a_missing_library_is_named(workbook, monkeypatch):
    path = workbook()
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingDependencyError, match="pip install openpyxl"):
        read_tracks(path)


def test_setpoints_and_markers_of_plotjuggler_are_no_robots(read):
    topics = [*(f"/{name}/pose/pose/position" for name in NAMES), "/viz/pose/position"]
    topics += ["/viz/scale", "/r1/cmd_full_state/pose/position"]
    header = ",".join(["__time", *(f"{topic}/{axis}" for topic in topics for axis in "xy")])
    text = wide(header, lambda n: f"{n / RATE}", ",{},{}".format)
    tracks = read(re.sub(r"(?m)(\d)$", r"\1,1,2,0.1,0.1,3,4", text))
    assert_run(tracks)
    assert re.search("/viz/pose.*markers.*cmd_full_state.*setpoints", " ".join(tracks.warnings))
    assert list(read(text.replace(header, ",".join(header.split(",")[:7])), ignore="r2")) == [
        "r1",
        "r3",
    ]


def test_of_several_positions_in_a_row_the_best_is_read(read):
    header = "t,robot,goal_x,goal_y,odom_x,odom_y,mocap_x,mocap_y"
    text = long(header, lambda n, r, x, y: f"{n / RATE},{r},1,2,{x - 1:.4f},{y},{x},{y}")
    assert_run(tracks := read(text))
    assert "mocap_x, and not of goal_x, odom_x" in tracks.warnings[0]
    assert read(text, columns="x=odom_x,y=odom_y")["r1"].xy[0, 0] == pytest.approx(ROWS[0][2] - 1)
