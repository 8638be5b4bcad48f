"""The TOML files that people edit: clocks, budgets and certificate details."""
