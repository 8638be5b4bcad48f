"""One clock minus another through chains of series. The name `link` is the exported function's."""
