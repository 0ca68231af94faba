"""Files and DataTrees whose maps lie in groups."""
