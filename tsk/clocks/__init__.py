"""What all subjects know of clocks: their description, noise, dynamics and bulletins."""
