"""Reading files: time and memory as they grow. Each is read in a fresh process with 2 GB."""

import resource
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import openpyxl

import altlib as alt
from altlib.reading.tables import MAX_CELLS
from tests.benchmarks.timing import verdict

MEMORY = 2 * 10**9


def write_text(path, rows):
    rng = np.random.default_rng(1)
    with path.open("w") as file:
        file.write("Serial,Hours,Status,Temp (C)\n")
        for first in range(0, rows, 50_000):
            lives = 1 + 1000 * rng.weibull(2, min(50_000, rows - first))
            file.writelines(
                f"SN-{at:012},{min(life, 1500):.9f},{'FS'[life > 1500]},{85 + at % 3 * 20}\n"
                for at, life in enumerate(lives.tolist(), first)
            )
    return path


def write_workbook(path, rows, empty=0):
    """A workbook with formatted empty rows, which reach to the last column, beneath its data."""
    book = openpyxl.Workbook()
    for row in [["Hours", "Status"], *([100 + at, "FS"[at % 2]] for at in range(rows))]:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    blank = (f'<row r="{r}"><c r="XFD{r}" s="0"/></row>' for r in range(rows + 2, rows + 2 + empty))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        ending = f"{''.join(blank)}</sheetData>".encode()
        for name, part in parts.items():
            archive.writestr(name, part.replace(b"</sheetData>", ending))
    return path


def cost(path):
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    begin = time.process_time()
    try:
        result = f"{alt.read_life_data(path).units:,} units"
    except (ValueError, MemoryError) as error:
        result = "refused" if "too large" in str(error) else repr(error)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = round(peak / (1e6 if sys.platform == "darwin" else 1e3))
    return {
        "result": result,
        "seconds": round(time.process_time() - begin, 2),
        "peak MB": megabytes,
    }


def run():
    most = MAX_CELLS // 4 - 1
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool,
    ):

        def measure(name, write, *sizes):
            path = write(Path(folder, "test.xlsx" if write is write_workbook else "test"), *sizes)
            size = round(path.stat().st_size / 1e6, 1)
            return {"file": name, "MB": size} | pool.submit(cost, path).result()

        tenth = measure("CSV, a tenth of the limit", write_text, most // 10)
        full = measure("CSV, at the limit", write_text, most)
        over = measure("CSV, past the limit", write_text, most + 1)
        filled = measure("workbook, 50,000 rows", write_workbook, 50_000)
        empty = measure("workbook, 6 rows and 250,000 empty", write_workbook, 6, 250_000)
    for row, base, limit in ((full, tenth, 12), (over, full, 0.1), (empty, filled, 0.5)):
        ratio = row["seconds"] / base["seconds"]
        met = ratio <= limit and "Error" not in row["result"]
        row["against the row above"] = f"{ratio:.2f} times; at most {limit}: {verdict(met)}"
    return [
        {**row, "against the row above": row.get("against the row above", "")}
        for row in (tenth, full, over, filled, empty)
    ]
