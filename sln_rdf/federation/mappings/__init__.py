"""The mappings that people already have. Unlike a correspondence, a mapping names no source.

`files` reads them with `sssom`, `alignments` and `statements`, and `sifting` sets aside those that
cannot be used. `placing` then asks the sources what each term is, and who has it.
"""
