"""A build backend that needs nothing installed. It makes a wheel of the one module beside it.

The module gains BUILT_WITH, the builder's CFLAGS, as a compiled extension would.
"""

import os
import tomllib
import zipfile


def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    with open("pyproject.toml", "rb") as file:
        project = tomllib.load(file)["project"]
    name, version = project["name"], project["version"]
    flags = os.environ.get("CFLAGS", "")
    info = f"{name}-{version}.dist-info"
    wheel = f"{name}-{version}-py3-none-any.whl"
    with open(f"{name}.py") as source, zipfile.ZipFile(os.path.join(wheel_directory, wheel), "w") as out:
        out.writestr(f"{name}.py", f"{source.read()}\nBUILT_WITH = {flags!r}\n")
        out.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        out.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        out.writestr(f"{info}/RECORD", f"{name}.py,,\n{info}/METADATA,,\n{info}/WHEEL,,\n{info}/RECORD,,\n")
    with open(os.path.expanduser("~/built"), "a") as log:
        print(name, file=log)
    return wheel


build_editable = build_wheel
