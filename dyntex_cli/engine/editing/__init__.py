"""Edits as plain records, and the edits that act on finished frames."""
