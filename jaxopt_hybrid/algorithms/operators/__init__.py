"""The operators that several algorithms share."""
