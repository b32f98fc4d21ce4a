"""Plans safe, lawful tracks for a group of ships: a scenario in, a verified plan out."""

from planner.planning import plan
from planner.result import Plan
from planner.scenario import Scenario, ScenarioError

__all__ = ["Plan", "Scenario", "ScenarioError", "plan"]
