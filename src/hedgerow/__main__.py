"""Lets `python -m hedgerow` stand for the hedgerow command."""

from hedgerow.cli.main import program

program()
