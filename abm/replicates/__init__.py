"""Monte Carlo: many replicates of either engine, their estimates, and the workers that run them."""
