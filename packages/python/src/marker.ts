// Apart from the preset, so that finding ecosystems does not load it.

/** The preset applies to a checkout that has a file by one of these names. */
const FILES = [
  "uv.lock",
  "poetry.lock",
  "Pipfile",
  "Pipfile.lock",
  "pylock*.toml",
  "*requirements*.txt",
  "*requirements*.in",
  "*constraints*.txt",
  "*.py.lock",
  "pyproject.toml",
  "setup.py",
];

export const MARKER = new RegExp(`^(${FILES.join("|").replaceAll(".", "\\.").replaceAll("*", ".*")})$`, "i");
