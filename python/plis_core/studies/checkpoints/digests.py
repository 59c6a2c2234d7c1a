"""Turn arrays, code and files into bytes that are the same in every process.

Stored checkpoints hold digests of these bytes, so nothing here may change, the constants included.
"""

import hashlib
import os
from types import CodeType
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A digest keeps this many hexadecimal digits of SHA-256, which is 128 bits.
_DIGEST_LENGTH = 32
# A numeric array with fewer values is converted to float64, so that its dtype does not count. A
# larger one is read as it is, which saves a copy.
_MAX_CONVERTED_VALUES = 10**6
# A text of this many characters or more is not taken for a file's path.
_MAX_PATH_LENGTH = 4096
# A file of more than 1 GiB is not read. Its size and the time of its last change stand for it.
_MAX_FILE_BYTES = 1 << 30
_BYTES_PER_READ = 1 << 20


def digest(content: Any) -> str:
    """Return the digest of bytes, or of a contiguous array of bytes."""
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


def array_bytes(array: NDArray[Any]) -> bytes:
    """Identify an array that holds no Python objects by its shape, its dtype and its values."""
    if array.dtype.kind in "iuf" and array.size < _MAX_CONVERTED_VALUES:
        array = array.astype("<f8")
    values_digest = digest(array.ravel().view(np.uint8))
    return f"{array.shape} {array.dtype} {values_digest}".encode()


def code_bytes(code: CodeType) -> bytes:
    """Identify a function's code by its bytecode, its constants and the names that it uses.

    Its file and its line numbers are left out, so the function may move and its comments may
    change. The bytecode differs between versions of Python.
    """
    constants = [_stable_constant(constant) for constant in code.co_consts]
    argument_names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    names = (code.co_names, argument_names)
    return code.co_code + ascii((constants, names)).encode()


def _stable_constant(constant: Any) -> Any:
    """Return a function's constant in a form that prints alike in every process."""
    if isinstance(constant, frozenset):
        return sorted(repr(member) for member in constant)
    if isinstance(constant, CodeType):
        return code_bytes(constant)
    return constant


def file_bytes(name: str | os.PathLike[Any]) -> bytes:
    """Identify the content of the file that a path or a text names. Without one, return b""."""
    path = str(os.fspath(name))
    looks_like_path = ("." in path or os.sep in path) and len(path) < _MAX_PATH_LENGTH
    if not looks_like_path or not os.path.isfile(path):
        return b""

    status = os.stat(path)
    if status.st_size > _MAX_FILE_BYTES or not os.access(path, os.R_OK):
        return repr((status.st_size, status.st_mtime_ns)).encode()
    content_hash = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(_BYTES_PER_READ):
            content_hash.update(block)
    return content_hash.digest()
