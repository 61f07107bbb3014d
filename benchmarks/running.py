"""Running trials under a time-out and a memory cap, and keeping each result as it comes."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import scipy.sparse as sp

from benchmarks.problems import OURS, PROBLEMS, Data, generate, or_library, save
from benchmarks.scoring import risk_limit, score

ROOT = Path(__file__).parents[1]
SCRIPTS = ("reading", "pricing", "reinsurance", "treaties")
Result = dict[str, Any]


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
    blas = f", OPENBLAS_CORETYPE={kernel}" if (kernel := os.environ.get("OPENBLAS_CORETYPE")) else ""
    return (
        f"{processor}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB; "
        f"{platform.system()}, Python {platform.python_version()}, numpy {np.__version__}{blas}"
    )


def saved_results(folder: Path) -> list[Result]:
    return [json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))]


@dataclass(frozen=True)
class Run:
    out: Path
    peers: Path | None
    public_data: Path
    timeout: float
    memory_bytes: float
    shrink: int
    started: str

    def problem(self, name: str, seed: int, solvers: Sequence[str]) -> Iterator[Result]:
        problem, chosen = PROBLEMS[name], [solver for solver in PROBLEMS[name].solvers if solver in solvers]
        port5 = self.public_data / "orlib" / "port5.txt"
        if not chosen:
            return
        if problem.storage == "moments" and not port5.is_file():
            yield {
                "problem": name,
                "seed": seed,
                "solver": OURS,
                "failure": "not run: give --data with orlib/port5.txt",
            }
            return
        data = or_library(port5) if problem.storage == "moments" else generate(problem.shrunk(self.shrink), seed)
        small = generate(problem.warm_up(), seed)
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            save(data, folder / "data")
            save(small, folder / "warm-up")
            limits = {"risk_limit": risk_limit(problem, data), "warm_up_limit": risk_limit(problem.warm_up(), small)}
            for solver in chosen:
                request = {"problem": name, "seed": seed, "solver": solver}
                yield self._keep(request | self._trial(folder, request | limits, data))

    def script(self, name: str) -> Result:
        with tempfile.TemporaryDirectory() as temporary:
            start = time.perf_counter()
            failure, output = self._watch([sys.executable, str(ROOT / "benchmarks" / f"{name}.py")], Path(temporary))
        result = {"problem": name, "seed": 0, "solver": OURS, "output": output}
        return self._keep(result | ({"failure": failure} if failure else {"seconds": time.perf_counter() - start}))

    def _path(self, problem: str, seed: int, solver: str) -> Path:
        return self.out / f"{problem}-{seed}-{solver}.json"

    def _keep(self, result: Result) -> Result:
        result |= {"run": self.started, "hardware": hardware()}
        self.out.mkdir(parents=True, exist_ok=True)
        path = self._path(result["problem"], result["seed"], result["solver"])
        path.with_suffix(".part").write_text(json.dumps(result, indent=1))
        path.with_suffix(".part").replace(path)
        return result

    def _trial(self, folder: Path, request: Result, data: Data) -> Result:
        problem, solver = PROBLEMS[request["problem"]], request["solver"]
        ours = self._path(request["problem"], request["seed"], OURS)
        profit = json.loads(ours.read_text()).get("profit") if ours.exists() else None
        if solver == "fortitudo.tech" and problem.risk_cap and profit is None:
            return {"failure": "not run: it needs our optimum's profit"}
        (folder / "request.json").write_text(json.dumps(request | {"profit": profit}))
        python = sys.executable if solver in (OURS, "pass") else self._peers_python
        failure, output = self._watch([python, "-m", "benchmarks.trial", str(folder)], folder)
        if failure:
            timed_out = failure == "timed out" and (folder / "started").exists()
            return {"failure": failure, "output": output} | ({"over_seconds": self.timeout} if timed_out else {})
        answer = json.loads((folder / "answer.json").read_text())
        if (scale := answer.pop("scale")) is not None:
            answer |= asdict(score(problem, data, np.array(scale))) | {"points": len(np.atleast_2d(scale))}
        elif solver != "pass":
            return {"failure": "gave no answer", "output": output}
        matrix = data.losses.data if sp.issparse(data.losses) else data.losses
        return answer | {"shape": data.losses.shape, "matrix_bytes": matrix.nbytes}

    def _watch(self, command: list[str], folder: Path) -> tuple[str | None, str]:
        """Why the command failed, if it did, and what it printed. A trial's time-out starts again with its clock."""
        started, log = folder / "started", folder / "output.txt"
        started.unlink(missing_ok=True)
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        with log.open("wb") as output:
            process = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT, cwd=ROOT, env=environment)
            try:
                failure = self._outcome(process, started)
            finally:
                with suppress(psutil.NoSuchProcess):
                    for each in [*process.children(recursive=True), process]:
                        each.kill()
                process.wait()
        return failure, log.read_text(errors="replace")[-6_000:]

    def _outcome(self, process: psutil.Popen, started: Path) -> str | None:
        launched = time.time()
        while (code := process.poll()) is None:
            if time.time() - (started.stat().st_mtime if started.exists() else launched) > self.timeout:
                return "timed out"
            with suppress(psutil.NoSuchProcess):
                # On Windows an environment's python is a launcher, and the work is done by its child.
                if sum(each.memory_info().rss for each in [process, *process.children()]) > self.memory_bytes:
                    return "over the memory cap"
            time.sleep(0.25)
        return f"exited with {code}" if code else None

    @cached_property
    def _peers_python(self) -> str:
        folder = self.peers or ROOT / ".venv-peers"
        python = str(folder.absolute() / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
        wanted, installed = ROOT / "benchmarks" / "peers.txt", folder / "peers.txt"
        if self.peers is None and not (installed.exists() and installed.read_text() == wanted.read_text()):
            print(f"Installing the peers in {folder}", file=sys.stderr)
            venv.create(folder, with_pip=True)
            if subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", str(wanted)]).returncode:
                sys.exit("The peers could not be installed. Give --peers, or --solvers linemix.")
            installed.write_text(wanted.read_text())
        if not Path(python).exists():
            sys.exit(f"{folder} is not a virtual environment. Leave --peers out to have one made.")
        return python
