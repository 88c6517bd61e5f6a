"""Whole problems and results in other tools' formats, with a file or folder for each."""
