"""The mathematics of fatigue. Units are SI, and speeds are in revolutions per second."""

from shm_daemon.fatigue.ball_screw import BallScrew, Gradient, equivalent_force, pseudo_damage

__all__ = ["BallScrew", "Gradient", "equivalent_force", "pseudo_damage"]
