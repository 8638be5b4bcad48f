"""What needs attention in a laboratory's tables, as findings."""
