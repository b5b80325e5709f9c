"""The capture formats. Each is one module here and one row in `table`.

`base` says what a module must offer.
"""
