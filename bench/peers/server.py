"""Times SciPy for the benchmark: a JSON request a line in, a JSON reply a line out.

A request names a function in this folder as "module.function". Given the arguments, that function
returns its routes: a dict from a name to a callable. The reply is the fastest route, on one thread
or on all.
"""

import ctypes
import glob
import importlib
import json
import os
import sys
from time import perf_counter

import numpy as np
import scipy.linalg


def bundled_openblas():
    """A function lookup for each OpenBLAS that the wheels bring. NumPy's has suffixed names."""
    for package, suffix in ((scipy, ""), (np, "64_")):
        root = os.path.dirname(package.__file__)
        for folder in (root + ".libs", os.path.join(root, ".dylibs")):
            for path in glob.glob(os.path.join(folder, "*scipy_openblas*")):
                library = ctypes.CDLL(path)
                yield lambda name, library=library, suffix=suffix: library[f"scipy_openblas_{name}{suffix}"]


LIBRARIES = list(bundled_openblas())
THREAD_COUNTS = sorted({1, LIBRARIES[0]("get_num_threads")()}) if LIBRARIES else [None]


def describe():
    if not LIBRARIES:
        return f"SciPy {scipy.__version__} on the system's LAPACK"
    configuration, kernel = LIBRARIES[0]("get_config"), LIBRARIES[0]("get_corename")
    configuration.restype = kernel.restype = ctypes.c_char_p
    version = " ".join(configuration().decode().split()[:2])
    return f"SciPy {scipy.__version__}, {version}, {kernel().decode()} kernel"


def decode(argument):
    if "path" not in argument:
        return argument["value"]
    return np.fromfile(argument["path"], argument["dtype"]).reshape(argument["shape"], order="F")


def time_batch(route, threads, batch):
    for library in LIBRARIES:
        library("set_num_threads")(threads)
    start, calls = perf_counter(), 0
    while True:
        route()
        calls += 1
        elapsed = perf_counter() - start
        if elapsed >= batch:
            return elapsed / calls


def fastest(routes, budget, batch):
    """Every route runs once; those within reach of the best then share the budget."""
    times = {
        (name, threads): time_batch(route, threads, batch)
        for name, route in routes.items()
        for threads in THREAD_COUNTS
    }
    deadline, rounds = perf_counter() + budget, 0
    while perf_counter() < deadline or (rounds < 2 and min(times.values()) < budget):
        reach = (2 if rounds == 0 else 1.25) * min(times.values())
        for (name, threads), seconds in times.items():
            if seconds <= reach:
                times[name, threads] = min(seconds, time_batch(routes[name], threads, batch))
        rounds += 1
    name, threads = min(times, key=times.get)
    label = name if threads is None else f"{name}, {threads} thread{'s' * (threads > 1)}"
    return {"seconds": times[name, threads], "name": label}


def main():
    # Once glibc has seen a block this large freed, it recycles smaller ones: SciPy's best case.
    np.empty(31 << 20, np.uint8)
    print(json.dumps(describe()), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        module, function = request["name"].split(".")
        routes = getattr(importlib.import_module(module), function)(*map(decode, request["arguments"]))
        print(json.dumps(fastest(routes, request["budget"], request["batch"])), flush=True)


main()
