"""Files: configs, CSV logs, bags and the model store."""
