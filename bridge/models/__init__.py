"""Users' model files, before any host sees them: `source` tells their formats apart, and keeps their contents.

`explicit` reads ``.tra`` files. The PRISM language and JANI have packages, `bridge.language` and `bridge.jani`.
"""
