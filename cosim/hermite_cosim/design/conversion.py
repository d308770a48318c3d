"""x"""

from typing import Any


def converted_design(a: Any, b: Any) -> Any:
    """x"""
