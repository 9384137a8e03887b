"""The mathematics of fatigue. Units are SI, and speeds are in revolutions per second."""

from shm_daemon.fatigue.ball_screw import BallScrew, equivalent_force, pseudo_damage

__all__ = ["BallScrew", "equivalent_force", "pseudo_damage"]
