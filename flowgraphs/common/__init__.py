"""What the signals' packages are built from. Nothing here imports one of them."""
