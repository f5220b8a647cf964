"""The planner: forecasts, optimizers, named policies and the reasons for a fee."""
