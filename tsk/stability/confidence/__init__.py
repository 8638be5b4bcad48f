"""How far a deviation can be trusted: noise type, bias, degrees of freedom and interval."""
