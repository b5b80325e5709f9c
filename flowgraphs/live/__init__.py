"""The chains that start or end at a radio. `gmdss.flowgraphs` exports what is public."""
