import json
import re
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import dynsys
from dynsys.cli import app
from dynsys.verbs.sweeps import dataset, result, store
from dynsys.verbs.sweeps.grid import tiles, workers

DECAY = {"parameters": {"a": 1, "b": 1, "c": 1}, "equations": {"x": "b*c - a*x"}, "initial": {"x": 1}}
PLANE = {"a": (1, 2, 50), "b": (1, 3, 40)}


@contextmanager
def interrupted_after(chunks):
    add, written = store.Store.add, []

    def add_a_few(*arguments):
        if len(written) == chunks:
            raise KeyboardInterrupt
        written.append(add(*arguments))

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(store.Store, "add", add_a_few)
        yield


@contextmanager
def files_limited_to(size):
    """The operating system then fails a write part-way, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def computed(monkeypatch):
    """The size of each chunk that is computed."""
    sizes, compute = [], workers.compute
    monkeypatch.setattr(workers, "compute", lambda plan, rows: sizes.append(len(rows)) or compute(plan, rows))
    return sizes


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_is_decay(swept):
    a, b = np.meshgrid(*swept.axes.values(), indexing="ij")
    np.testing.assert_allclose(swept.lyapunov, -a, rtol=1e-9)
    np.testing.assert_allclose(swept.dataset["mean"].sel(quantity="x"), b / a, rtol=1e-9)


def test_a_killed_sweep_resumes_to_the_uninterrupted_result(
    henon, uninterrupted, wait_for_a_chunk, tmp_path, computed
):
    ranges = ["--vary", "a=0.9:1.5:64", "--vary", "b=0.1:0.3:64"]
    arguments = ["sweep", str(henon), *ranges, "--effort", "0.25", "--out", str(tmp_path)]
    with subprocess.Popen([sys.executable, "-m", "dynsys", *arguments, "--threads", "1"]) as process:
        try:
            wait_for_a_chunk(tmp_path, lambda: process.poll() is not None)
        finally:
            process.kill()
    with pytest.raises(dynsys.InputError, match="unfinished"):
        dynsys.Sweep.load(tmp_path)
    resumed = CliRunner().invoke(app, [*arguments, "--threads", "3", "--json"])
    done = int(re.search(r"Resuming: ([\d,]+) of 4,096", resumed.stderr)[1].replace(",", ""))
    assert 0 < done == 4096 - sum(computed) < 4096
    assert dynsys.Sweep.load(tmp_path).dataset.identical(uninterrupted.dataset)
    assert json.loads(resumed.stdout) == uninterrupted.to_dict()
    assert {"periodic", "chaotic", "unbounded"} <= set(uninterrupted.kind.ravel())
    assert (tmp_path / "lyapunov.png").exists() and not (tmp_path / "sweep.partial").exists()


@pytest.mark.parametrize(
    ("vary", "options"),
    [
        ({"a": (1, 2, 3), "b": (1, 3, 700)}, {}),
        ({"a": (1, 2, 1500, "log")}, {}),
        ({"a": (1, 2, 5), "b": (1, 3, 300)}, {"hysteresis": True}),
        (PLANE, {"starts": [{"x": 1}, {"x": 5}]}),
    ],
)
def test_every_kind_of_sweep_resumes_across_tiles(vary, options, tmp_path, monkeypatch):
    whole = dynsys.sweep(DECAY, vary=vary, **options)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    with interrupted_after(2):
        dynsys.sweep(DECAY, vary=vary, out=tmp_path, threads=5, **options)
    assert dynsys.sweep(DECAY, vary=vary, out=tmp_path, threads=1, **options).dataset.identical(whole.dataset)


@given(st.lists(st.integers(1, 1500), min_size=1, max_size=2), st.integers(24, 10**6), st.booleans())
def test_tiles_cover_each_cell_once(shape, cell_bytes, whole_lines):
    covered = np.zeros(shape, np.int8)
    for tile in tiles.tiles_over(tuple(shape), cell_bytes, whole_lines):
        covered[tile] += 1
        assert not whole_lines or tile[0] == slice(0, shape[0])
    assert (covered == 1).all()


def test_damaged_chunks_are_computed_again(tmp_path):
    with interrupted_after(3):
        dynsys.sweep(DECAY, vary=PLANE, out=tmp_path, threads=1)
    cut, flipped, _ = tmp_path.glob("sweep.partial/*/*.npz")
    cut.write_bytes(cut.read_bytes()[:5000])
    data = bytearray(flipped.read_bytes())
    data[data.index(b"lyapunov.npy") + 1000] ^= 1
    flipped.write_bytes(data)
    assert_is_decay(dynsys.sweep(DECAY, vary=PLANE, out=tmp_path, threads=1))


def test_a_sweep_resumes_on_a_machine_that_tiles_the_grid_differently(tmp_path, monkeypatch):
    options = {"vary": {"a": (1, 2, 40), "b": (1, 3, 32)}, "hysteresis": True, "threads": 1}
    whole = dynsys.sweep(DECAY, **options)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    monkeypatch.setattr(tiles, "LANES", 16)
    with interrupted_after(1):
        dynsys.sweep(DECAY, out=tmp_path, **options)
    monkeypatch.setattr(tiles, "LANES", 8)
    assert dynsys.sweep(DECAY, out=tmp_path, **options).dataset.identical(whole.dataset)


def test_a_later_release_keeps_the_cells_of_an_earlier_one_unless_overwriting(tmp_path, monkeypatch, caplog):
    with interrupted_after(2):
        dynsys.sweep(DECAY, vary=PLANE, out=tmp_path, threads=1)
    added, add = [], store.Store.add
    monkeypatch.setattr(store.Store, "add", lambda *args: added.append(len(args[1])) or add(*args))
    # The grid is in four chunks.
    for release, overwrite, expected in (("98", False, 1000), ("99", False, 0), ("99", True, 2000)):
        monkeypatch.setattr(dynsys, "__version__", release)
        added.clear()
        assert_is_decay(dynsys.sweep(DECAY, vary=PLANE, out=tmp_path, overwrite=overwrite))
        assert sum(added) == expected
    assert "from dynsys 98 are kept" in caplog.text


def test_a_finished_sweep_is_not_computed_again(tmp_path, computed):
    for _ in range(2):
        assert_is_decay(dynsys.sweep(DECAY, vary=PLANE, out=tmp_path))
    assert sum(computed) == 2000


@pytest.mark.parametrize("is_finished", [False, True])
@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({}, {"vary": PLANE | {"b": (1, 3, 41)}}, "b=1.0:3.0:40, not .* b=1.0:3.0:41"),
        ({}, {"vary": dict(reversed(PLANE.items()))}, "its grid is a="),
        ({}, {"effort": 2}, "effort = 1.0, not 2.0"),
        ({}, {"starts": [{"x": 2}]}, "other starts"),
        ({"parameters": {"a": 1, "b": 1, "c": 2}}, {}, "c = 1.0, not 2.0"),
        ({"equations": {"x": "b*c - 2*a*x"}}, {}, 'differs under "equations"'),
        ({"initial": {"x": 2}}, {}, 'differs under "initial"'),
    ],
)
def test_another_sweep_is_refused_and_nothing_changes(model, options, message, is_finished, tmp_path):
    with interrupted_after(1):
        dynsys.sweep(DECAY, vary=PLANE, out=tmp_path)
    if is_finished:
        dynsys.sweep(DECAY, vary=PLANE, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.sweep(DECAY | model, **{"vary": PLANE, **options}, out=tmp_path)
    assert contents(tmp_path) == before


def test_overwriting_mixes_in_no_old_chunk_and_keeps_the_old_result_until_the_end(tmp_path):
    old = dynsys.sweep(DECAY, vary={"a": (1, 2, 3)}, out=tmp_path)
    with interrupted_after(2):
        dynsys.sweep(DECAY, vary=PLANE | {"a": (5, 6, 50)}, out=tmp_path, overwrite=True)
    assert dynsys.Sweep.load(tmp_path).dataset.identical(old.dataset)
    assert_is_decay(dynsys.sweep(DECAY, vary=PLANE, out=tmp_path, overwrite=True))


@pytest.mark.parametrize(("limit", "fails_at"), [(100, "plan.json"), (9000, "npz"), (60_000, "sweep.nc")])
def test_a_full_disk_spoils_nothing_and_the_sweep_resumes(limit, fails_at, tmp_path):
    dynsys.sweep(DECAY, vary={"a": (1, 2, 2), "b": (1, 2, 2)}, out=tmp_path)
    earlier = (tmp_path / "sweep.nc").read_bytes()
    with pytest.raises(dynsys.InputError, match=f"{fails_at}: cannot be written"), files_limited_to(limit):
        dynsys.sweep(DECAY, vary=PLANE, out=tmp_path, overwrite=True, progress=False)
    assert (tmp_path / "sweep.nc").read_bytes() == earlier
    assert not list(tmp_path.rglob(".*"))
    assert_is_decay(dynsys.sweep(DECAY, vary=PLANE, out=tmp_path, overwrite=True))


def test_a_sweep_that_cannot_fit_is_refused_before_any_work(tmp_path, monkeypatch, computed):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=100_000))
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=50_000))
    with pytest.raises(dynsys.InputError, match=r"needs 0.2 MB more, but the disk has 0.1 MB"):
        dynsys.sweep(DECAY, vary=PLANE, out=tmp_path)
    with pytest.raises(dynsys.InputError, match="more memory than is free"):
        dynsys.sweep(DECAY, vary=PLANE)
    assert not computed


def test_an_unwritable_folder_is_refused_before_any_work(tmp_path, computed):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(dynsys.InputError, match=r"cannot be written.*Choose a folder"):
        dynsys.sweep(DECAY, vary=PLANE, out=tmp_path / "file")
    assert not computed and (tmp_path / "file").read_text() == "mine"


def test_a_sweep_that_never_began_does_not_claim_its_folder(tmp_path):
    with interrupted_after(0):
        dynsys.sweep(DECAY, vary={"a": (1, 2, 3)}, out=tmp_path)
    assert_is_decay(dynsys.sweep(DECAY, vary=PLANE, out=tmp_path))


def test_xarray_alone_reads_the_file_with_its_provenance(tmp_path):
    model = {"parameters": {"β": 1, "period": 1}, "equations": {"ξ": "period - β*ξ"}, "initial": {"ξ": 1}}
    model["description"] = "long " * 20_000
    dynsys.sweep(model, vary={"β": (1, 2, 3), "period": (1, 2, 2)}, out=tmp_path)
    data = xarray.load_dataset(tmp_path / "sweep.nc")
    assert (data.attrs["format"], data.attrs["format_version"]) == ("dynsys.sweep", 1)
    assert dynsys.load(json.loads(data.attrs["model"])).states == ("ξ",)
    assert data["mean"].sel({"β": 2, "period_": 1, "quantity": "ξ"}) == pytest.approx(0.5)


def test_a_flipped_bit_in_the_result_is_noticed(tmp_path):
    swept = dynsys.sweep(DECAY, vary=PLANE, out=tmp_path)
    data = bytearray((tmp_path / "sweep.nc").read_bytes())
    data[data.index(swept.lyapunov.tobytes()) + 100] ^= 1
    (tmp_path / "sweep.nc").write_bytes(data)
    with pytest.raises(dynsys.InputError, match="damaged"):
        dynsys.Sweep.load(tmp_path)


def test_a_result_left_on_disk_reads_like_one_in_memory(tmp_path, monkeypatch):
    whole = dynsys.sweep(DECAY, vary=PLANE)
    expected = whole.summary(), whole.to_dict()
    monkeypatch.setattr(result, "_MOST_BYTES_LOADED", 0)
    monkeypatch.setattr(dataset, "_NUMBERS_AT_ONCE", 300)
    on_disk = dynsys.sweep(DECAY, vary=PLANE, out=tmp_path)
    with on_disk.dataset:
        assert (on_disk.summary(), on_disk.to_dict()) == expected
