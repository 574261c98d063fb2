"""The gest-api standard, and libEnsemble as one that drives a generator by it."""

import json

import gest_api
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

import islands
from tests.helpers import run_script


def test_every_part_of_a_vocs_is_kept_to():
    vocs = VOCS(
        variables={
            "x": [0, 2],
            "QUAD:1.k": [-1, 1],
            "holes": {1, 2, 3},
            "gauge": {0.5, 2},
            "metal": {"tin", "zinc"},
            "pair": ContinuousVariable(domain=[0, 1], dtype=(float, (2,))),
        },
        objectives={"beam.size": "MAXIMIZE"},
        constraints={"y": ["GREATER_THAN", 0.5], "a b": ["BOUNDS", 0, 1.5], "c": ["LESS_THAN", 0]},
        constants={"alpha": 7},
        observables={"note"},
    )
    generator = islands.interop.Generator(vocs, seed=1)
    assert isinstance(generator, gest_api.Generator) and generator.returns_id
    for count in (None, 8, 31):
        points = generator.suggest(count)
        assert len(points) == (count or 1) and all(
            {*point} == {*vocs.variables, "alpha", "_id"} for point in points
        )
        assert all(
            each["gauge"] in (0.5, 2) and each["alpha"] == 7 and len(each["pair"]) == 2 for each in points
        )
        outputs = (
            {"beam.size": each["x"], "y": each["x"], "a b": each["x"], "c": -1, "note": "ok"}
            for each in points
        )
        generator.ingest([point | own for point, own in zip(points, outputs, strict=True)])
    generator.finalize()
    assert 1.3 < generator.result().fun <= 1.5
    with pytest.raises(ValueError, match="_id"):
        generator.ingest([points[0] | {"_id": 999, "y": 0, "a b": 0, "c": 0}])


def test_it_gives_exactly_so_many_or_raises_and_loses_none():
    variables = {"a": ContinuousVariable(domain=[0, 1], default_value=0.25)}
    generator = islands.interop.Generator(
        VOCS(variables=variables, objectives={"f": "MINIMIZE"}), max_evals=5
    )
    with pytest.raises(ValueError, match="Only 5 of 6"):
        generator.suggest(6)
    assert generator.suggest(2)[0]["a"] == 0.25 and len(generator.suggest(3)) == 3


@pytest.mark.parametrize(
    "parts",
    [{"objectives": {}}, {"objectives": {"f": "EXPLORE"}}, {"variables": {"a": [0, 1], "t": "CONTEXTUAL"}}],
)
def test_what_it_cannot_do_is_refused(parts):
    with pytest.raises(ValueError, match=r"objective|cannot take"):
        islands.interop.Generator(
            VOCS(**{"variables": {"a": [0, 1]}, "objectives": {"f": "MINIMIZE"}} | parts)
        )


LIBENSEMBLE = """
import json
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
import islands

def simulate(point, **_):
    return {"f": point["a"] ** 2 + point["b"] ** 2, "c": point["a"] + point["b"]}

box = {"a": [-3, 3], "b": [-3, 3]}
vocs = VOCS(variables=box, objectives={"f": "MINIMIZE"}, constraints={"c": ["GREATER_THAN", 1]})
generator = islands.interop.Generator(vocs, seed=1)
ensemble = Ensemble(
    libE_specs=LibeSpecs(nworkers=3, comms="local", gen_on_manager=True),
    sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
    gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=3),
    alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
    exit_criteria=ExitCriteria(sim_max=90),
)
history, _, flag = ensemble.run()
done = history[history["sim_ended"] & (history["c"] >= 1)]
print(json.dumps([flag, float(done["f"].min()), generator.result().nfev, generator.result().violation]))
"""


def test_libensemble_drives_it_through_a_constrained_problem(tmp_path):
    done = run_script(tmp_path, LIBENSEMBLE)
    assert done.returncode == 0, done.stderr
    flag, best, nfev, violation = json.loads(done.stdout.splitlines()[-1])
    assert (flag, violation) == (0, 0) and 0.5 - 1e-9 <= best < 0.51 and nfev > 80
