"""The version, in a module of its own so that results can record it without importing the whole package."""

from hashlib import sha256
from pathlib import Path

__version__ = "0.2.0"


def source_hash() -> str:
    """Tells apart two copies of hesjax that carry the same version number."""
    package, digest = Path(__file__).parent, sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
