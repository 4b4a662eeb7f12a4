"""The `modewatch` command. Each subcommand is a module with a `register` function; `main` lists them."""
