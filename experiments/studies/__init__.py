"""Studies over many settings of a scenario's keys: sweeps and sensitivity indices."""
