"""The Robot-Pack-Cat flat, simulated in pure Python."""
