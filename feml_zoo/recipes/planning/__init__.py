"""From a recipe that has been read to the experiments that train its laws."""
