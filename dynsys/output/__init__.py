"""How results leave: `storage` for data and figures, and `documents` for reports."""
