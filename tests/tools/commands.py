from importlib import import_module


def run(line):
    """The exit code of a line that starts with a module of `v3c_tools`."""
    name, *arguments = line.split()
    try:
        return import_module(f"v3c_tools.{name}").main(arguments)
    except SystemExit as stop:
        return stop.code
