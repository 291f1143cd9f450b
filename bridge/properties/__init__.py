"""The property language of PRISM and Storm."""
