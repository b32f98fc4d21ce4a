"""What evolution and the specialised operators each add, on the `gdansk` suite.

python -m benchmarks.ablation
"""

from statistics import fmean

from benchmarks.material import judged, scenarios
from planner.planning import DEFAULT_BUDGET_S, plans, warm_up
from planner.search.evolution import Effort
from planner.setting import Setting
from tss_catalog import load_area

SEARCHES = {
    "random first population alone": Effort(max_generations=0, specialised=False),
    "evolution with random mutation alone": Effort(specialised=False),
    "first population from the specialised operators alone": Effort(max_generations=0),
    "the whole method": Effort(),
}


def main():
    warm_up()
    settings = [Setting.of(scenario, load_area("gdansk"), None) for scenario in scenarios("gdansk")]
    for name, effort in SEARCHES.items():
        found = [list(plans(setting, 0, DEFAULT_BUDGET_S, effort=effort))[-1] for setting in settings]
        verdict = judged("gdansk", "\n".join(plan.model_dump_json() for plan in found))
        print(f"{name}: mean fitness {fmean(plan.fitness for plan in found):.3f}", verdict, flush=True)


if __name__ == "__main__":
    main()
