"""Users' model files, before any host sees them: `source` tells their formats apart, and keeps their contents.

`explicit` reads ``.tra`` files, `jani` adjusts JANI models, and the PRISM language has a package, `bridge.language`.
"""
