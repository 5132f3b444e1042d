"""What is kept on disk: the checkpoint of a run, and the store of a study."""
