"""SigMF, as a `pair` of files or as an `archive`. The two share how the metadata is read and written."""
