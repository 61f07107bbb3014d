"""A real cluster of two worker processes, on loopback."""

import logging
import os
import socket
import subprocess
import sys
import time
import zlib
from contextlib import contextmanager

import numpy as np
import pandas as pd
import psutil
import pytest

from allocation.book import Book
from allocation.core.deadline import due_within
from allocation.core.errors import InputError, SolverError
from allocation.scenarios.matrices import as_matrix
from allocation.scenarios.matrices.cluster import connect
from benchmarks import books
from frontiers.tracing import frontier
from optimiser import Limit, optimise
from tests.matrix_checks import assert_same_answers

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")

WORKER_BYTES = 600_000_000
CELLS = np.random.default_rng(0).gamma(2, size=(1_000, 6))


@contextmanager
def loopback_cluster(workers, **settings):
    with (
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            **settings,
        ) as cluster,
        connect(cluster.scheduler_address) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with loopback_cluster(2, memory_limit=WORKER_BYTES) as client:
        yield client


@pytest.mark.parametrize(
    ("kind", "chunks"), [(np.float64, (300, 6)), (np.float32, (90, 4)), (np.int64, ((400, 0, 600), 6))]
)
def test_an_array_answers_as_numpy_does(client, kind, chunks):
    cells = CELLS.astype(kind)
    assert_same_answers(as_matrix(da.from_array(cells, chunks=chunks)), cells)


def test_a_folder_of_parquet_files_keeps_its_names_and_weights(client, tmp_path):
    frame = pd.DataFrame(CELLS, columns=[*"ABCDE", "weight"]).astype({"A": np.float32, "B": "Float64"})
    for part, rows in enumerate(np.split(np.arange(1_000), [300, 300, 450])):
        frame.iloc[rows].to_parquet(tmp_path / f"part-{part}.parquet")
    table = dd.read_parquet(tmp_path)
    book = Book.from_scenarios(table.drop(columns="weight"), weights=table["weight"], premium=3)
    assert book.terms.names == tuple("ABCDE")
    assert book.losses.probability == pytest.approx(CELLS[:, 5] / CELLS[:, 5].sum())
    assert_same_answers(book.losses.scenarios, frame.drop(columns="weight"))


def test_bad_cells_are_refused(client):
    frame = pd.DataFrame({"A": 1.0, "B": pd.array([1, 2, 3, None], "Int64")})
    with pytest.raises(InputError, match="B in row 4 is nan"):
        Book.from_scenarios(dd.from_pandas(frame, npartitions=2))
    with pytest.raises(InputError, match="losses of B must all be numbers"):
        Book.from_scenarios(dd.from_pandas(frame.assign(B="x"), npartitions=2))


def test_a_file_that_the_workers_cannot_read_is_bad_input(client, tmp_path):
    pd.DataFrame({"A": [1.0]}).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "b.parquet").write_text("half a download")
    with pytest.raises(InputError, match="could not load the losses"):
        Book.from_scenarios(dd.read_parquet(tmp_path))


def best(losses, premium):
    limits = [Limit("risk", max="80% of current"), Limit("premium", min="current", max="current")]
    limits.append(Limit("change", min=-0.75, max=1))
    return optimise(Book.from_scenarios(losses, premium=premium), risk="tvar 99%", limits=limits)


def assert_same_optimum(found, expected):
    assert (found.status, expected.status) == ("optimal", "optimal")
    assert (found.profit, found.risk) == pytest.approx((expected.profit, expected.risk), rel=1e-6)


def test_the_optimum_is_the_one_in_memory(client):
    premium, losses = books.book(20_000, 12)
    assert_same_optimum(best(da.from_array(losses, chunks=(3_000, 12)), premium), best(losses, premium))


def test_blocks_stay_on_their_workers(client):
    premium, losses = books.book(20_000, 12)
    matrix = as_matrix(da.from_array(losses, chunks=(2_000, 12)))

    def received(dask_worker):
        return sum(transfer["total"] for transfer in dask_worker.transfer_incoming_log)

    before = sum(client.run(received).values())
    best(matrix, premium)
    assert sum(client.run(received).values()) - before < losses.nbytes / 2


def test_a_matrix_larger_than_any_workers_memory(client):
    premium = books.book(1, 50)[0]

    def block(block_id):
        return np.tile(books.book(10_000, 50)[1], (4, 1)) * np.random.default_rng(block_id).uniform(
            0.9, 1.1, (40_000, 1)
        )

    losses = da.map_blocks(block, chunks=((40_000,) * 40, (50,)), meta=np.empty((0, 0)))
    assert losses.nbytes > WORKER_BYTES
    workers = client.run(os.getpid)
    assert_same_optimum(best(losses, premium), best(losses.compute(scheduler="synchronous"), premium))
    assert client.run(os.getpid) == workers


def test_a_worker_stopped_in_mid_solve_changes_nothing(client):
    premium, losses = books.book(20_000, 12)
    matrix = as_matrix(da.from_array(losses, chunks=(2_000, 12)))
    address = max(held := client.has_what(), key=lambda worker: len(held[worker]))
    worker, fetch = psutil.Process(client.run(os.getpid)[address]), matrix.rows

    def rows(chosen):
        if worker.is_running():
            worker.kill()
        return fetch(chosen)

    matrix.rows = rows
    assert_same_optimum(best(matrix, premium), best(losses, premium))
    assert address not in client.nthreads()


def test_a_cluster_with_no_workers_is_not_waited_on_for_ever(monkeypatch):
    monkeypatch.setattr("allocation.scenarios.matrices.dask.PATIENCE_SECONDS", 0.1)
    with loopback_cluster(0), pytest.raises(SolverError, match="has no workers"):
        Book.from_scenarios(da.from_array(CELLS))


def test_a_bounded_stress_is_the_one_in_memory(client):
    every = np.ones(6, dtype=bool)
    held, in_memory = (
        Book.from_scenarios(cells, premium=3).stressed(every, 0.1, 1.8, layered=every).losses
        for cells in (da.from_array(CELLS, chunks=(300, 6)), CELLS)
    )
    assert held.shift == pytest.approx(in_memory.shift)
    assert_same_answers(held.scenarios, in_memory.scenarios.columns(np.arange(6)))


def threaded_cluster(workers):
    """Its workers share this process, and with no memory limit they pause and resume only when a test says so."""
    return loopback_cluster(workers, processes=False, protocol="tcp", memory_limit=None)


def set_status(client, status, address=None):
    def change(dask_worker):
        dask_worker.status = distributed.Status[status]

    for each in client.run(change, workers=address and [address]):
        while client.scheduler_info(n_workers=-1)["workers"][each]["status"] != status:
            time.sleep(0.01)


@pytest.mark.parametrize("question", [optimise, frontier])
def test_paused_workers_end_a_run_at_its_time_limit(monkeypatch, question):
    monkeypatch.setattr("allocation.scenarios.matrices.waiting._GRACE_SECONDS", 0.1)
    with threaded_cluster(1) as client:
        book = Book.from_scenarios(da.from_array(CELLS, chunks=(300, 6)), premium=3)
        set_status(client, "paused")
        with pytest.raises(SolverError, match=r"time limit passed.*are paused.*more memory"):
            question(book, risk="tvar 90%", limits=[Limit("change", min=-0.5, max=0.5)], time_limit=0.2)


def test_paused_workers_are_not_waited_on_for_ever_and_serve_again_once_resumed(monkeypatch):
    monkeypatch.setattr("allocation.scenarios.matrices.dask.PATIENCE_SECONDS", 0.3)
    with threaded_cluster(2) as client:
        matrix = as_matrix(da.from_array(CELLS, chunks=(300, 6)))
        set_status(client, "paused")
        with pytest.raises(SolverError, match=r"stood still.*are paused"):
            matrix.totals(np.ones(6))
        # One running worker is enough: it fetches the other's blocks.
        set_status(client, "running", min(client.nthreads()))
        assert matrix.totals(np.ones(6)) == pytest.approx(CELLS.sum(axis=1))


def test_a_paused_worker_that_holds_up_the_work_is_named_though_another_runs(monkeypatch):
    monkeypatch.setattr("allocation.scenarios.matrices.dask.PATIENCE_SECONDS", 0.3)
    with threaded_cluster(2) as client:
        address = min(client.nthreads())

        def read_and_pause():
            distributed.get_worker().loop.add_callback(
                setattr, distributed.get_worker(), "status", distributed.Status.paused
            )
            time.sleep(0.2)
            return CELLS

        # Only that worker can read the two blocks, and it pauses on the first.
        reads = [client.submit(read_and_pause, workers=[address], pure=False) for _ in range(2)]
        losses = da.concatenate([da.from_delayed(read, CELLS.shape, float) for read in reads])
        with pytest.raises(SolverError, match=rf"are paused \({address}\)"):
            Book.from_scenarios(losses)


def test_work_that_only_a_paused_worker_may_take_is_not_waited_on_for_ever(monkeypatch):
    monkeypatch.setattr("allocation.scenarios.matrices.dask.PATIENCE_SECONDS", 0.3)
    with threaded_cluster(2) as client:
        address = min(client.nthreads())
        set_status(client, "paused", address)
        read = client.submit(lambda: CELLS, workers=[address], pure=False)
        with pytest.raises(SolverError, match=rf"are paused \({address}\)"):
            Book.from_scenarios(da.from_delayed(read, CELLS.shape, float))


def test_a_slow_cluster_is_waited_on_past_the_time_limit(monkeypatch):
    monkeypatch.setattr("allocation.scenarios.matrices.dask.PATIENCE_SECONDS", 0)
    monkeypatch.setattr("allocation.scenarios.matrices.waiting._GRACE_SECONDS", 0)
    with threaded_cluster(1) as client:
        book = Book.from_scenarios(da.from_array(CELLS, chunks=(500, 6)), premium=3)
        busy = client.submit(time.sleep, 1, priority=1)
        found = optimise(book, risk="tvar 90%", limits=[Limit("risk", max="current")], time_limit=1e-3)
        assert busy.done()
        assert found.status == "time_limit"
        assert found.profit >= found.current.profit
        with due_within(0):
            slow = da.from_array(CELLS).map_blocks(lambda block: time.sleep(0.6) or block, meta=CELLS[:0])
            assert as_matrix(slow).shape == CELLS.shape


def lose_the_block(client):
    """Close the worker that holds a one-block matrix, with no chance to hand it on."""
    held = client.run(lambda dask_worker: sum(isinstance(value, tuple) for value in dask_worker.data.values()))
    address = max(held, key=held.get)

    def close(dask_worker):
        dask_worker.loop.add_callback(dask_worker.close)

    client.run(close, workers=[address])
    while address in client.nthreads():
        time.sleep(0.01)


@pytest.mark.parametrize("change", ["none", "layout", "one cell", "rows swapped", "a row fewer"])
def test_a_block_that_is_read_again_must_be_the_same(tmp_path, change):
    file = tmp_path / "losses.npy"
    np.save(file, CELLS)
    losses = da.from_delayed(dask.delayed(np.load)(file), CELLS.shape, float)
    rewritten = {
        "none": CELLS,
        "layout": np.asfortranarray(CELLS),
        "one cell": np.where(np.arange(CELLS.size).reshape(CELLS.shape) == 4_202, np.nextafter(CELLS, 0), CELLS),
        "rows swapped": CELLS[::-1],
        "a row fewer": CELLS[:-1],
    }[change]
    with threaded_cluster(2) as client:
        matrix = as_matrix(losses)
        np.save(file, rewritten)
        lose_the_block(client)
        if change in ("none", "layout"):
            assert_same_answers(matrix, CELLS)
            return
        for ask in (lambda: matrix.totals(np.ones(6)), lambda: matrix.rows(np.arange(3))):
            with pytest.raises(InputError, match="not the same when read again"):
                ask()
        assert_same_answers(as_matrix(losses), rewritten)


def test_blocks_drawn_with_no_seed_are_refused_once_one_is_lost():
    losses = da.from_delayed(dask.delayed(lambda: np.random.default_rng().random((50, 2)))(), (50, 2), float)
    with threaded_cluster(2) as client:
        book = Book.from_scenarios(losses, premium=1)
        lose_the_block(client)
        with pytest.raises(InputError, match="drawn at random"):
            optimise(book, risk="tvar 90%", limits=[Limit("risk", max="current")])


def test_a_block_is_read_and_fingerprinted_once(monkeypatch):
    checksums, crc32 = [], zlib.crc32
    monkeypatch.setattr(zlib, "crc32", lambda *given: checksums.append(1) or crc32(*given))
    with threaded_cluster(1):
        assert_same_answers(as_matrix(da.from_array(CELLS, chunks=(250, 6))), CELLS)
    assert len(checksums) == 4


def test_a_closed_cluster_is_a_solver_failure():
    with loopback_cluster(1, processes=False, protocol="tcp"):
        matrix = as_matrix(da.from_array(CELLS))
    with pytest.raises(SolverError, match="has closed"):
        matrix.totals(np.ones(6))


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_named(monkeypatch, listening):
    monkeypatch.setattr("allocation.scenarios.matrices.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(InputError, match=f"'{address}' cannot be reached"):
            connect(address)


def test_a_plain_script_gets_a_local_cluster_and_ends_quietly(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\n"
        "from allocation.book import Book\n"
        "assert 'dask' not in sys.modules\n"
        "import dask.array as da\n"
        "book = Book.from_scenarios(da.full((100, 2), 3.0, chunks=30))\n"
        "print(book.losses.mean)\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (run.stdout.strip(), run.stderr, run.returncode) == ("[3. 3.]", "", 0)
