"""Decodes messages as producers send them."""
