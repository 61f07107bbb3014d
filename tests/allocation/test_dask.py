"""A real cluster of two worker processes, on loopback."""

import logging
import os
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import psutil
import pytest

from allocation.book import Book
from allocation.errors import InputError, SolverError
from allocation.matrices import as_matrix
from allocation.matrices.cluster import connect
from benchmarks import books
from optimiser import Limit, optimise
from tests.matrix_checks import assert_same_answers

distributed = pytest.importorskip("distributed")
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
    monkeypatch.setattr("allocation.matrices.dask.PATIENCE_SECONDS", 0.1)
    with loopback_cluster(0), pytest.raises(SolverError, match="has no workers"):
        Book.from_scenarios(da.from_array(CELLS))


def test_a_closed_cluster_is_a_solver_failure():
    with loopback_cluster(1, processes=False, protocol="tcp"):
        matrix = as_matrix(da.from_array(CELLS))
    with pytest.raises(SolverError, match="has closed"):
        matrix.totals(np.ones(6))


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_named(monkeypatch, listening):
    monkeypatch.setattr("allocation.matrices.cluster._CONNECT_SECONDS", 0.3)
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
