"""What people read: sentences, tables, pictures, the page and the workbook, all made from a results document alone."""

from collections.abc import Mapping
from typing import Any

#: What a command's ``--json`` prints, or some part of it.
Document = Mapping[str, Any]
