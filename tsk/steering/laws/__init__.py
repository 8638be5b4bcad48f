"""The steering laws. Each is a module here, with a function of the same name that returns a Law."""

LAWS = ("crl", "proportional", "predictive")
