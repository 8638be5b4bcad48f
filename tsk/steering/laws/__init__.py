"""The steering laws. Each is a module here, with a function of the same name that returns a Law."""

# Each law, and those of its settings that not all laws take.
LAWS = {"crl": {"gain"}, "proportional": {"gain"}, "predictive": {"feedback", "time_constant_s"}}
