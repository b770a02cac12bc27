"""The methods, and the optimisation that the neural ones share."""
