"""All that serves only the folders that `noisysimplex init` of release 0.1.0 made.

Each holds its own copy of that release's rules, which import `noisysimplex.pipeline.paths` and
`noisysimplex.pipeline.pipeline`. These are those modules. tests/stored/folder-1 is such a folder.
"""
