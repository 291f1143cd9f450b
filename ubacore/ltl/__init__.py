"""LTL formulas, and their translation by other tools."""
