"""The `stringnet` command, with one module for each group of commands."""

from stringnet.deploy.cli.program import main

__all__ = ["main"]
