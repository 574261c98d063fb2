"""Adding `workers` or `timeout` does not change the answer, whether children are forked or start afresh.

These are real scripts, since a process that runs tests has threads, and is never forked.
"""

import json
import textwrap

import pytest

from tests.helpers import run_script

TANK = """
import functools
import pipes_of_tank as pipes
LEVEL, TABLE, SHARED, UNSET = 1.0, {"depth": 1.0}, {}, object()
STEEL, BRASS = object(), {"density": 8.5}
METAL = STEEL
_scale = 1.0
class Wall:
    thickness = 1.0
    def strength(self): return 1.0
def set_scale(scale):
    global _scale
    _scale = scale
def drag(): return 1.0
def lift(): return 1.0
def depth(table=TABLE, given=UNSET): return table["depth"] + (given is not UNSET)
@functools.cache
def mesh(): return LEVEL
def facts():
    import valve
    return dict(
        level=LEVEL, depth=depth(), scale=_scale, thickness=Wall.thickness, strength=Wall().strength(),
        drag=drag(), lift=lift(), is_brass=METAL is BRASS, width=pipes.WIDTH, opening=valve.OPENING,
        mesh=mesh(), shared=SHARED["x"], added=ADDED.sum(), gain=drag.gain, wall=WALL.thickness,
    )
"""
SETTINGS = """
import decimal, functools, multiprocessing, pickle, numpy as np, scipy.constants, tank, valve
from tank import SHARED
tank.LEVEL = tank.TABLE["depth"] = tank.Wall.thickness = tank.pipes.WIDTH = valve.OPENING = 3.0
tank.set_scale(3.0)
tank.METAL, tank.ADDED, tank.WALL, tank.drag.gain = tank.BRASS, np.ones(3), tank.Wall(), 3.0
tank.Wall.strength = lambda self: 3.0
tank.drag.__code__ = (lambda: 3.0).__code__
old_lift = tank.lift
tank.lift = functools.wraps(old_lift)(lambda: 3 * old_lift())
scipy.constants.g, decimal.getcontext().prec, UNNAMED = 3.0, 3, 3.0
np.seterr(divide="raise")
class Case:
    @functools.cached_property
    def load(self): return 3.0
@functools.lru_cache
def steps(n): return n and 1 + steps(n - 1)
def tripled(value): return 3 * value
def cost(x):
    SHARED["x"] = 3.0
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pooled = pool.apply(tripled, [1.0])
    facts = tank.facts() | dict(
        gravity=scipy.constants.g, digits=decimal.getcontext().prec, raises=np.geterr()["divide"] == "raise",
        steps=steps(3), pooled=pooled, load=pickle.loads(pickle.dumps(Case())).load,
        unnamed=globals()["UNNAMED"], is_found=pickle.loads(pickle.dumps(cost)) is cost,
    )
    return {"fun": 0.0} | {name: 3.0 if value is True else float(value) for name, value in facts.items()}
def wrong(**settings):
    outputs = islands.minimize(cost, [(0, 1)], max_evals=2, **settings).outputs
    return {name: value for name, value in outputs.items() if value != 3 and name != "fun"}
"""
MODULES = {"tank": TANK, "pipes_of_tank": "WIDTH = 1.0", "valve": "OPENING = 1.0"}
START = """
import json, logging, os, sys, threading, islands
said = []
logging.getLogger("islands").addFilter(lambda record: said.append(record.getMessage()))
"""
THREAD = "threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
IS_FORKED = "'serving import' not in open('/proc/self/cmdline').read()"


def write(folder, modules):
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(textwrap.dedent(source))


@pytest.fixture(params=["forked", "fresh"])
def script(request, tmp_path):
    """Runs a script beside some modules, and gives its `answer` and the package's warnings."""

    def run(source, **modules):
        write(tmp_path, modules)
        start = START + THREAD * (request.param == "fresh")
        done = run_script(tmp_path, f"{start}{textwrap.dedent(source)}\nprint(json.dumps([answer, said]))")
        assert (done.returncode, done.stderr) == (0, "")
        return json.loads(done.stdout.splitlines()[-1])

    run.is_forked = request.param == "forked"
    return run


def test_what_the_script_has_set_and_named_is_there(script):
    forked = f"islands.minimize(lambda x: float({IS_FORKED}), [(0, 1)], timeout=60, max_evals=1).fun"
    answer, said = script(SETTINGS + f"answer = [wrong(workers=2), {forked}, wrong()]", **MODULES)
    assert (answer, said) == ([{}, script.is_forked, {}], [])


def test_a_replaced_child_has_the_settings_too(script):
    source = """
        import tank
        tank.LEVEL = 3.0
        cost = lambda x: os._exit(1) if x[0] == 1 else tank.LEVEL
        result = islands.minimize(cost, [(0, 1)], x0=[[1], [0]], timeout=60, max_evals=2)
        answer = result.fun, result.failed"""
    assert script(source, tank="LEVEL = 1.0") == [[3.0, 1], []]


def test_what_cannot_be_copied_is_there_or_is_named_once(script):
    solver = """
        import ctypes, threading
        library, lock, readings = ctypes.CDLL(None), threading.Lock(), None
        def cost(x): return float(library.rand())"""
    source = """
        import solver
        solver.readings = (each for each in "ab")
        solver.library.srand(3)
        result = islands.minimize(solver.cost, [(0, 1)], workers=2, max_evals=2)
        answer = result.fun == solver.cost(0)"""
    is_same, said = script(source, solver=solver)
    assert is_same == script.is_forked
    assert [text.partition(" cannot")[0] for text in said] == ["solver.library, solver.readings"] * (
        not is_same
    )


def test_a_module_that_sets_itself_up_once_does_so_in_each_process(script):
    solver = """
        import os
        _is_ready = False
        def cost(x):
            global _is_ready
            if not _is_ready:
                os.is_set_up = _is_ready = True
            return float(os.is_set_up)"""
    source = "import solver; solver.cost(0); answer = islands.minimize(solver.cost, [(0, 1)], timeout=60, max_evals=1).fun"
    assert script(source, solver=solver) == [1, []]


DRAWS = """
import copy, random, numpy as np, noise
own, legacy, plain, seeds = np.random.default_rng(), np.random.RandomState(1), random.Random(1), np.random.SeedSequence(1)
np.random.seed(1), random.seed(1), legacy.normal()
def closed(rng=np.random.default_rng(2)): return rng.random()
def draws(x, given):
    if x[0] == 0.75: os._exit(1)
    return dict(
        fun=own.random(), legacy=legacy.normal(), plain=plain.random(), of_numpy=np.random.rand(),
        of_python=random.random(), closed=closed(), given=given["rng"].random(), module=noise.rng.random(),
        attribute=noise.Sensor.rng.random(), spawned=np.random.default_rng(seeds.spawn(1)[0]).random(),
    )
def table(fun, **settings):
    args = ({"rng": np.random.default_rng(5)},)
    log = islands.minimize(fun, [(0, 1)], args, max_evals=12, log_evaluations=True, seed=1, **settings).evaluations
    log = log[~np.isnan(log["fun"])]
    return {name: log[name].tolist() for name in ("fun", *fun([0], *args))}
"""
NOISE = "import numpy as np\nrng = np.random.default_rng(3)\nclass Sensor: rng = np.random.default_rng(4)"


def test_no_child_repeats_the_draws_of_another(script):
    settings = "workers=2, x0=[[0], [0], [0.75], [0.75]], algorithm='de', population=6"
    table, said = script(DRAWS + f"answer = table(draws, {settings})", noise=NOISE)
    assert len(table) == 10 and not said
    assert {name: len(set(column)) for name, column in table.items()} == dict.fromkeys(table, 10)


def test_with_only_a_timeout_the_draws_are_the_scripts_own(script):
    source = """
settings = dict(max_evals=4, log_evaluations=True, algorithm="de", seed=1)
run = lambda **more: islands.minimize(draws, [(0, 0.5)], ({"rng": np.random.default_rng(5)},), **settings, **more)
answer = [repr(run(**more).outputs) for more in ({"timeout": 60}, {})]"""
    (in_a_child, here), said = script(DRAWS + source, noise=NOISE)
    assert in_a_child == here and not said


@pytest.mark.parametrize(
    "common",
    [
        "np.random.seed(7); return dict(fun=copy.deepcopy(own).random(), b=np.random.rand(), c=copy.copy(plain).random())",
        "state = legacy.get_state(); value = legacy.rand(); legacy.set_state(state); return dict(fun=value)",
    ],
    ids=["copied", "restored"],
)
def test_common_random_numbers_stay_common(script, common):
    source = f"def common(x, given): {common}\nanswer = table(common, workers=2), common(0, 0)"
    (table, here), said = script(DRAWS + source, noise=NOISE)
    assert {name: set(column) for name, column in table.items()} == {name: {here[name]} for name in here}
    assert not said


def test_draws_that_cannot_be_kept_apart_or_alike_are_warned_of(script):
    source = """
        import functools, numpy as np
        rng = np.random.default_rng(1)
        data = functools.cache(lambda: rng.random())
        settings = dict(workers=2, max_evals=12, model=islands.IslandModel(2, sync=True), algorithm="de", population=6)
        islands.minimize(lambda x: data(), [(0, 1)], **settings)
        answer = islands.minimize(lambda x: rng.bit_generator.state and rng.random(), [(0, 1)], **settings).nfev"""
    _, (once, alike) = script(source)
    assert "only in its first call" in once and "the same random numbers" in alike


def test_log_records_and_warnings_reach_the_script_once_each(script):
    source = """
        import logging.handlers, warnings
        logging.basicConfig(filename="all.log", level=logging.INFO)
        log, memory = logging.getLogger("model"), logging.handlers.BufferingHandler(99)
        log.addHandler(memory)
        class Coarse(UserWarning): pass
        def cost(x):
            log.debug("unseen")
            log.info("trying %s", threading.Lock(), extra={"case": 7})
            try: 1 / 0
            except ZeroDivisionError: logging.exception("caught")
            warnings.warn("each time", Coarse)
            warnings.warn("once")
            try: warnings.warn("raised", FutureWarning)
            except FutureWarning: return 1
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", Coarse)
            warnings.simplefilter("error", FutureWarning)
            islands.minimize(cost, [(0, 1)], workers=2, max_evals=4)
        text = open("all.log").read()
        answer = (
            [text.count(word) for word in ("unseen", "trying <unlocked", "1 / 0")],
            [(each.case, each.funcName) for each in memory.buffer],
            sorted((str(each.message), each.category is Coarse, each.filename == __file__) for each in warned),
        )"""
    (counts, records, warned), _ = script(source)
    assert counts == [0, 4, 4] and records == [[7, "cost"]] * 4
    assert warned == [["each time", True, True]] * 4 + [["once", False, True]]


def test_an_exception_keeps_its_class_its_parts_its_cause_and_its_line(script):
    source = """
        import traceback
        class Diverged(OSError):
            def __init__(self, *, step):
                super().__init__(5, f"at step {step}", "mesh.dat")
                self.step, self.lock, self.itself = step, threading.Lock(), self
        def cost(x):
            try: {}["snow"]
            except KeyError as error: raise Diverged(step=7) from error
        try:
            islands.minimize(cost, [(0, 1)], timeout=60)
        except Diverged as error:
            answer = str(error), error.step, "".join(traceback.format_exception(error))"""
    (text, step, trace), _ = script(source)
    assert (text, step) == ("[Errno 5] at step 7: 'mesh.dat'", 7)
    assert 'script.py", line' in trace and '{}["snow"]' in trace and "raise Diverged(step=7)" in trace


def forked_script(folder, source, **modules):
    write(folder, modules)
    done = run_script(folder, START + textwrap.dedent(source), env={"OPENBLAS_NUM_THREADS": None})
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_forked_child_does_nothing_twice_and_loses_nothing(tmp_path):
    source = f"""
        import atexit, ctypes, tempfile, numpy as np
        np.ones((300, 300)) @ np.ones((300, 300))
        folder, notes, library = tempfile.TemporaryDirectory(), open("notes", "w"), ctypes.CDLL(None)
        atexit.register(print, "exit"), print("python"), library.puts(b"c"), notes.write("before ")
        open("data", "wb").write(bytes([1, 2, 3]))
        data = open("data", "rb", buffering=0)
        def cost(x):
            library.puts(b"child"), notes.write("child "), atexit.register(print, "own")
            return data.read(1)[0] * ({IS_FORKED})
        result = islands.minimize(cost, [(0, 1)], workers=2, max_evals=2, log_evaluations=True)
        assert os.path.isdir(folder.name) and list(result.evaluations["fun"]) == [1, 1]
        notes.close()"""
    assert sorted(forked_script(tmp_path, source)) == ["c", "child", "child", "exit", "own", "own", "python"]
    assert (tmp_path / "notes").read_text() == "before child child "


@pytest.mark.parametrize(
    "own",
    [
        "import tempfile; own = tempfile.mkdtemp(dir=tempfile.gettempdir()); import atexit, os; atexit.register(os.rmdir, own)",
        "import subprocess; solver = subprocess.Popen('cat', stdin=-1, stdout=-1); own = None",
    ],
    ids=["folder", "pipe"],
)
def test_each_child_has_the_scratch_folder_or_the_solver_that_its_import_makes(tmp_path, own):
    source = """
        import model
        result = islands.minimize(model.cost, [(0, 1)], workers=2, max_evals=2, log_evaluations=True)
        print(len({*result.evaluations["own"]}))"""
    cost = "def cost(x): return {'fun': 0, 'own': own if isinstance(own, str) else solver.pid}"
    assert forked_script(tmp_path, source, model=f"{own}\n{cost}") == ["2"]


def test_a_thread_of_compiled_code_rules_out_forking(tmp_path):
    source = f"""
        import ctypes
        library = ctypes.CDLL(None)
        library.pthread_create(ctypes.byref(ctypes.c_ulong()), None, library.pause, None)
        print(islands.minimize(lambda x: float({IS_FORKED}), [(0, 1)], timeout=60, max_evals=1).fun)"""
    assert forked_script(tmp_path, source) == ["0.0"]
